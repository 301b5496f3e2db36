package dev.kvstream.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;

/** Valid inputs from which the fuzzer starts. */
public final class Seeds {
    private static final List<String> ENGINES =
            List.of("mooncake-kv-event-system", "sglang-0.5.23", "vllm-0.23.0", "vllm-0.33.0");

    private Seeds() {}

    /** Batches that real engines wrote, and batches of every type of event from kvstream's own writer. */
    public static Stream<byte[]> batches() {
        return Stream.concat(ENGINES.stream().flatMap(engine -> recorded(engine).stream()), written().stream());
    }

    /** Series of batches that build on one another. */
    public static Stream<List<byte[]>> batchSeries() {
        return Stream.concat(ENGINES.stream().map(Seeds::recorded), Stream.of(written()));
    }

    /** Batches of two streams, with each optional part of a frame. */
    public static List<Frame> frames() {
        byte[] payload = BatchWriter.batch(1, List.of(new RemoveAllEvent()));
        return List.of(
                Frame.builder(RecordType.BATCH, "a")
                        .seqno(1)
                        .timeNanos(10)
                        .count(1)
                        .clears(true)
                        .payload(payload)
                        .build(),
                Frame.builder(RecordType.BATCH, "b")
                        .seqno(2)
                        .timeNanos(20)
                        .sourceSequence(7)
                        .scopeId(8)
                        .hashesTokens(true)
                        .tokenHashes(new byte[3])
                        .payload(payload)
                        .build(),
                Frame.builder(RecordType.BATCH, "a")
                        .seqno(3)
                        .timeNanos(30)
                        .sequence(1)
                        .format(1)
                        .payload(payload)
                        .keyNotes(new byte[9])
                        .build());
    }

    public static Stream<byte[]> texts(String... texts) {
        return Arrays.stream(texts).map(text -> text.getBytes(UTF_8));
    }

    public static byte[] joined(List<byte[]> parts) {
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        parts.forEach(joined::writeBytes);
        return joined.toByteArray();
    }

    private static List<byte[]> recorded(String engine) {
        try (InputStream lines = Seeds.class.getResourceAsStream("/vectors/" + engine + ".jsonl")) {
            return new ObjectMapper()
                    .readerFor(JsonNode.class).<JsonNode>readValues(lines).readAll().stream()
                            .filter(vector -> vector.has("payload_hex"))
                            .map(vector -> HexFormat.of()
                                    .parseHex(vector.get("payload_hex").asText()))
                            .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static List<byte[]> written() {
        // The scanner reads the second and later events of one shape by a faster path.
        List<EngineEvent> blocks = List.of(
                store(1, null),
                store(2, hash(1)),
                store(3, hash(2)),
                store(4, hash(2)),
                removal(3),
                removal(2),
                removal(9));
        Packed extraKeys = Packed.copyOf(BatchWriter.pack(out -> out.packArrayHeader(2)
                .packArrayHeader(2)
                .packString("lora")
                .packString("salt")
                .packNil()));
        BlockStored qualified = new BlockStored(
                List.of(BlockHash.of(new byte[] {1, 2, 3}), hash(6)),
                null,
                Tokens.ofPairs(1, 2, 2, 3),
                1,
                5L,
                "CPU",
                "lora",
                extraKeys,
                1L,
                "sliding_window",
                2L,
                "salt");
        AdditionalKeys keys =
                AdditionalKeys.NONE.withText(AdditionalKeys.LOCALITY, "LOCAL").withLookahead(List.of(Tokens.of(9)));
        List<Replica> replicas = List.of(Replica.memory("m"), Replica.disk("d"));
        return List.of(
                BatchWriter.batch(1, blocks),
                BatchWriter.join(
                        1,
                        blocks.stream()
                                .map(event -> BatchWriter.pack(event::packAsArray))
                                .toList(),
                        1L),
                BatchWriter.join(
                        1,
                        List.of(
                                BatchWriter.pack(qualified::pack),
                                BatchWriter.pack(out -> keys.pack(store(7, null), out))),
                        0L),
                BatchWriter.batch(
                        1,
                        List.of(
                                new BlockStoreEvent(
                                        "k", replicas, new StoreEventInfo("m", 2, "1", "0", Tokens.of(1, 2))),
                                new BlockStoreEvent(
                                        "l", replicas, new StoreEventInfo("m", 2, "2", "1", Tokens.of(3, 4))),
                                new BlockUpdateEvent("k", replicas.subList(0, 1)))),
                BatchWriter.batch(
                        1,
                        List.of(
                                object(ObjectEvent.STORED, "o", "cpu", 1),
                                object(ObjectEvent.STORED, "o", "disk", 1),
                                object(ObjectEvent.STORED, "p", "cpu", 2),
                                object(ObjectEvent.REMOVED, "o", "cpu", 1))),
                BatchWriter.clear(EventFormat.ENGINE_MAP, 1, 1));
    }

    private static BlockStored store(long block, BlockHash parent) {
        return BlockStored.of(List.of(hash(block)), parent, Tokens.of(block, 300, 70_000, 4), 4, "GPU");
    }

    private static BlockRemoved removal(long block) {
        return new BlockRemoved(List.of(hash(block)), "GPU", null);
    }

    private static ObjectEvent object(String type, String key, String medium, long firstBlock) {
        List<BlockHash> hashes = List.of(BlockHash.of(firstBlock), BlockHash.of(firstBlock + 1));
        return new ObjectEvent(type, key, hashes, null, Tokens.of(1, 2, 3, 4), 2L, medium, "m", "t", "b", 1L);
    }

    private static BlockHash hash(long block) {
        return BlockHash.of(1L << 62 | block);
    }
}

package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.BlockEventReader;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.PackReader;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.IntStream;
import org.junit.jupiter.params.provider.MethodSource;

/** The scanner agrees with msgpack-core, its fast paths agree with its plain one, and events survive a round trip. */
class BatchFuzzTest {
    @MethodSource("dev.kvstream.fuzz.BatchGenerator#seeds")
    @FuzzTest
    void fuzz(byte[] input) throws IOException {
        byte[] payload = BatchGenerator.batchOf(input);
        Optional<KvBatch> batch = Parsing.attempt(payload, () -> KvBatch.scan(payload));
        Optional<List<byte[]>> reference = ReferenceMessagePack.eventsOf(payload);
        assertEquals(reference.isPresent(), batch.isPresent(), "whether the payload is a batch");
        if (batch.isEmpty()) {
            return;
        }
        List<EventView> events = batch.get().events();
        assertEquals(reference.get().size(), events.size());
        BlockEventReader reader = new BlockEventReader();
        for (int i = 0; i < events.size(); i++) {
            EventView event = events.get(i);
            assertArrayEquals(reference.get().get(i), event.raw().value().toByteArray());

            // An event that is scanned alone never takes a fast path.
            EventView alone = KvBatch.scanEvent(reference.get().get(i));
            assertEquals(summaryOf(alone), summaryOf(event));
            KvCacheEvent decoded = event.decode();
            assertEquals(alone.decode(), decoded);
            assertEquals(
                    decoded, KvBatch.scanEvent(BatchWriter.pack(decoded::pack)).decode());

            assertEquals(decoded instanceof BlockStored || decoded instanceof BlockRemoved, reader.read(event));
            if (decoded instanceof BlockStored stored) {
                assertSameStore(stored, reader);
            } else if (decoded instanceof BlockRemoved removed) {
                assertEquals(removed, new BlockRemoved(hashesOf(reader), reader.medium(), reader.group()));
            } else if (decoded instanceof ObjectEvent object) {
                assertEquals(Objects.requireNonNullElse(object.modelName(), ""), event.model());
            }
        }
    }

    private static List<Object> summaryOf(EventView event) {
        return Arrays.asList(event.type(), event.format(), event.problem(), event.listed(), event.model());
    }

    private static void assertSameStore(BlockStored expected, BlockEventReader reader) {
        long[] ids = Arrays.copyOf(reader.tokens(), reader.positions() * (reader.pairs() ? 2 : 1));
        PackReader extraKeys = reader.extraKeys();
        assertEquals(
                expected,
                new BlockStored(
                        hashesOf(reader),
                        reader.hasParent() ? hashOf(reader.parent(), reader.parentDigest()) : null,
                        reader.pairs() ? Tokens.ofPairs(ids) : Tokens.of(ids),
                        reader.blockSize(),
                        reader.loraId(),
                        reader.medium(),
                        reader.loraName(),
                        extraKeys == null ? null : Packed.copyOf(reader.copyValue(extraKeys)),
                        reader.group(),
                        reader.specKind(),
                        reader.slidingWindow(),
                        reader.cacheSalt()));
    }

    private static List<BlockHash> hashesOf(BlockEventReader reader) {
        return IntStream.range(0, reader.hashCount())
                .mapToObj(i -> hashOf(reader.hashes()[i], reader.digest(i)))
                .toList();
    }

    private static BlockHash hashOf(long bits, byte[] digest) {
        BlockHash hash = digest == null ? BlockHash.of(bits) : BlockHash.of(digest);
        assertEquals(hash.bits(), bits);
        return hash;
    }
}

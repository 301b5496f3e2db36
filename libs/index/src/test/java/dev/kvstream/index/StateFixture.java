package dev.kvstream.index;

import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.CheckpointReader;
import dev.kvstream.index.state.CheckpointWriter;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.index.update.UpdateCodec;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.msgpack.core.MessagePacker;

/** A state, and a gateway's table that follows it through encoded updates. Events are written as JSON with single quotes. */
final class StateFixture implements AutoCloseable {
    private static final ObjectMapper JSON =
            JsonMapper.builder().enable(JsonReadFeature.ALLOW_SINGLE_QUOTES).build();

    final CacheState state;
    final PrefixIndex index;
    StreamSemantics semantics = StreamSemantics.DEFAULT;
    private final UpdateCodec codec = new UpdateCodec(64, this::decode);

    StateFixture() {
        this(new byte[] {0}, List.of());
    }

    /** Loads a checkpoint, whose segments are given oldest first. */
    StateFixture(byte[] streamTable, List<byte[]> segments) {
        this(streamTable, segments, HashKey.random());
    }

    StateFixture(HashKey key) {
        this(new byte[] {0}, List.of(), key);
    }

    StateFixture(byte[] streamTable, List<byte[]> segments, HashKey key) {
        try {
            FileChannel scratch = FileChannel.open(
                    Files.createTempFile("state", ""),
                    StandardOpenOption.READ,
                    StandardOpenOption.WRITE,
                    StandardOpenOption.DELETE_ON_CLOSE);
            state = new CacheState(scratch, new Random().nextLong(), key);
            CheckpointReader reader = new CheckpointReader(state, streamTable);
            for (int i = segments.size() - 1; i >= 0; i--) {
                reader.readSegment(new ByteArrayInputStream(segments.get(i)));
            }
            reader.finish();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        index = new PrefixIndex(state.seed(), state.tokenSeed());
        state.dump(codec);
        state.observe(codec, stream -> {});
    }

    /** The tokens of blocks that are named by letters: A is 1 to 4, B is 5 to 8, and so on. */
    static long[] tokens(String letters) {
        return letters.chars()
                .mapToLong(letter -> 4L * (letter - 'A'))
                .flatMap(base -> LongStream.rangeClosed(base + 1, base + 4))
                .toArray();
    }

    /** A store of blocks of four tokens. Further fields replace the usual ones. */
    static String store(String hashes, String letters, String... fields) {
        return "{'type':'BlockStored','block_hashes':[%s],'token_ids':%s,'block_size':4%s}"
                .formatted(hashes, Arrays.toString(tokens(letters)), joined(fields));
    }

    static String remove(String hashes, String... fields) {
        return "{'type':'BlockRemoved','block_hashes':[%s]%s}".formatted(hashes, joined(fields));
    }

    static byte[] batch(Long rank, String... events) {
        return BatchWriter.join(
                1,
                Arrays.stream(events)
                        .map(event -> BatchWriter.pack(out -> pack(JSON.readTree(event), out)))
                        .toList(),
                rank);
    }

    void apply(String... events) {
        applyAtRank(null, events);
    }

    void applyAtRank(Long rank, String... events) {
        state.apply("s", KvBatch.scan(batch(rank, events)).requireReadable(), semantics);
    }

    List<Match> match(String salt, long... tokens) {
        decode(codec.take());
        List<Match> matches = index.match(new Prompt("", "", salt, tokens), stream -> "");
        matches.sort(Comparator.comparing(Match::toString));
        return matches;
    }

    /** The best match's tokens, or 0. */
    int held(String letters) {
        return match("", tokens(letters)).stream().mapToInt(Match::tokens).max().orElse(0);
    }

    List<byte[]> snapshot(String stream) {
        List<byte[]> batches = new ArrayList<>();
        state.writeSnapshot(stream, false, 1, (batch, events, withheld) -> batches.add(batch));
        return batches;
    }

    byte[] segment(boolean base) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        CheckpointWriter writer = new CheckpointWriter(state);
        writer.writeSegment(bytes, base);
        writer.markSaved();
        return bytes.toByteArray();
    }

    byte[] streamTable() {
        return new CheckpointWriter(state).streamTable();
    }

    @Override
    public void close() throws IOException {
        state.close();
    }

    private void decode(byte[] update) {
        UpdateCodec.decode(ByteBuffer.wrap(update), index);
    }

    private static String joined(String[] fields) {
        return Arrays.stream(fields).map(field -> "," + field).collect(Collectors.joining());
    }

    private static void pack(JsonNode value, MessagePacker out) throws IOException {
        if (value.isObject()) {
            out.packMapHeader(value.size());
            for (Map.Entry<String, JsonNode> field : value.properties()) {
                pack(field.getValue(), out.packString(field.getKey()));
            }
        } else if (value.isArray()) {
            out.packArrayHeader(value.size());
            for (JsonNode element : value) {
                pack(element, out);
            }
        } else if (value.isTextual()) {
            out.packString(value.textValue());
        } else if (value.isNumber()) {
            out.packLong(value.longValue());
        } else {
            out.packNil();
        }
    }
}

package dev.kvstream.fuzz;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventSchema;
import dev.kvstream.protocol.batch.FieldKind;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.msgpack.core.MessagePacker;

/**
 * Makes well-formed MessagePack batches from a fuzzer's bytes, each of which is one choice. A change to raw MessagePack
 * rarely leaves its counts right, so the fuzzer would seldom try an extra field or a block that names another as its parent.
 *
 * <p>A change to this class changes the meaning of the kept inputs that start with {@link #MARKER}.
 */
final class BatchGenerator {
    /** No MessagePack value starts with this byte. */
    private static final byte MARKER = (byte) 0xC1;

    private static final List<String> TAGS = List.of(
            BlockStored.TYPE,
            BlockRemoved.TYPE,
            AllBlocksCleared.TYPE,
            BlockStoreEvent.TYPE,
            BlockUpdateEvent.TYPE,
            RemoveAllEvent.TYPE,
            ObjectEvent.STORED,
            ObjectEvent.REMOVED,
            ObjectEvent.CLEARED,
            "Own");
    private static final List<String> KEYS = List.of(
            "block_hashes",
            "token_ids",
            "parent_block_hash",
            "block_size",
            "medium",
            "lora_id",
            "lora_name",
            "extra_keys",
            "group_idx",
            "kv_cache_spec_kind",
            "kv_cache_spec_sliding_window",
            "cache_salt",
            "locality",
            "ownership",
            "lookahead_token_ids",
            "object_key",
            "model_name",
            "seq_hashes",
            "parent_hash",
            "tenant_id",
            "event_id",
            "type",
            "event_type",
            "fields",
            "");
    private static final List<String> TEXTS = List.of(
            "",
            "0",
            "1",
            "2",
            "GPU",
            "CPU",
            "cpu",
            "disk",
            "mamba",
            "sliding_window",
            BlockStored.TYPE,
            ObjectEvent.STORED);
    private static final long[] NUMBERS = {
        0, 1, 2, 3, 4, 8, 300, 70_000, Integer.MAX_VALUE, 1L << 32, Long.MAX_VALUE, -1
    };
    private static final int MAX_DEPTH = 3;

    private final ByteBuffer choices;
    private final MessagePacker out;

    private BatchGenerator(ByteBuffer choices, MessagePacker out) {
        this.choices = choices;
        this.out = out;
    }

    /** Valid batches, and some inputs that start with the marker. */
    static Stream<byte[]> seeds() {
        Random random = new Random(1);
        Stream<byte[]> marked = Stream.generate(() -> {
                    byte[] input = new byte[100];
                    random.nextBytes(input);
                    input[0] = MARKER;
                    return input;
                })
                .limit(8);
        return Stream.concat(Seeds.batches(), marked);
    }

    /** Returns the input itself, or one batch that is made from it if it starts with the marker. */
    static byte[] batchOf(byte[] input) {
        return expand(input, generator -> generator.writeBatch(16));
    }

    /** As {@link #batchOf}, for any number of batches end to end. */
    static byte[] batchesOf(byte[] input) {
        return expand(input, generator -> {
            while (generator.choices.hasRemaining()) {
                generator.writeBatch(4);
            }
        });
    }

    private interface Writing {
        void write(BatchGenerator generator) throws IOException;
    }

    private static byte[] expand(byte[] input, Writing writing) {
        if (input.length == 0 || input[0] != MARKER) {
            return input;
        }
        return BatchWriter.pack(
                out -> writing.write(new BatchGenerator(ByteBuffer.wrap(input).position(1), out)));
    }

    private void writeBatch(int maxEvents) throws IOException {
        int rank = choose(3);
        int events = 1 + choose(maxEvents);
        out.packArrayHeader(rank == 0 ? 2 : 3).packDouble(1).packArrayHeader(events);
        for (int i = 0; i < events; i++) {
            writeEvent();
        }
        if (rank > 0) {
            out.packInt(rank - 1);
        }
    }

    private void writeEvent() throws IOException {
        String tag = choose(2) == 0 ? BlockStored.TYPE : oneOf(TAGS);
        EventSchema schema = EventSchema.of(tag);
        if (schema != null && (!schema.engine() || choose(4) == 1)) {
            int fields = Math.max(0, schema.fields().size() + 1 - choose(8));
            out.packArrayHeader(1 + fields).packString(tag);
            for (int i = 0; i < fields; i++) {
                writeField(i < schema.fields().size() ? schema.fields().get(i).kind() : FieldKind.ANY);
            }
            return;
        }
        int usualKeys = choose(4) == 1 ? 1 : 3;
        int otherKeys = choose(4);
        out.packMapHeader(1 + usualKeys + otherKeys);
        out.packString(EventSchema.isObjectTag(tag) ? "event_type" : "type").packString(tag);
        for (int i = 0; i < usualKeys + otherKeys; i++) {
            writeEntry(i < usualKeys ? KEYS.get(i) : oneOf(KEYS));
        }
    }

    private void writeEntry(String key) throws IOException {
        out.packString(key);
        if (key.equals("extra_keys") || key.equals(AdditionalKeys.LOOKAHEAD)) {
            writeList(
                    4,
                    () -> writeList(
                            3, () -> writeField(key.equals("extra_keys") ? FieldKind.TEXT : FieldKind.INTEGER)));
        } else {
            writeField(EventSchema.kindOfKey(key));
        }
    }

    /** Most values are of the field's kind. */
    private void writeField(FieldKind kind) throws IOException {
        switch (choose(16) == 15 ? FieldKind.ANY : kind) {
            case TEXT -> out.packString(oneOf(TEXTS));
            case U32, INTEGER -> writeNumber();
            case HASH -> writeHash();
            case HASHES -> writeList(4, this::writeHash);
            case U32_TOKENS -> writeList(5, () -> out.packInt(choose(3)));
            case TOKENS -> writeTokens();
            case REPLICAS ->
                writeList(
                        3, () -> out.packArrayHeader(2).packString(oneOf(TEXTS)).packString("at"));
            case ANY -> writeAny(0);
        }
    }

    private void writeTokens() throws IOException {
        switch (choose(8)) {
            case 1 ->
                writeList(7, () -> out.packArrayHeader(2).packInt(choose(3)).packInt(choose(3)));
            case 2 -> writeList(20, this::writeNumber);
            default -> writeList(7, () -> out.packInt(choose(3)));
        }
    }

    /** There are few hashes, so that events often name the same blocks. */
    private void writeHash() throws IOException {
        int hash = choose(12);
        if (hash < 6) {
            out.packInt(hash);
        } else if (hash < 9) {
            out.packLong(Long.MIN_VALUE + hash);
        } else {
            out.packBinaryHeader(1).writePayload(new byte[] {(byte) (hash - 9)});
        }
    }

    private void writeNumber() throws IOException {
        out.packLong(NUMBERS[choose(NUMBERS.length)]);
    }

    private void writeAny(int depth) throws IOException {
        switch (choose(depth < MAX_DEPTH ? 9 : 7)) {
            case 0 -> out.packString(oneOf(TEXTS));
            case 1 -> out.packNil();
            case 2 -> writeNumber();
            case 3 -> writeHash();
            case 4 -> out.packBoolean(true);
            case 5 -> out.packDouble(Double.NaN);
            case 6 -> out.packExtensionTypeHeader((byte) -choose(2), 1).writePayload(new byte[1]);
            case 7 -> writeList(4, () -> writeAny(depth + 1));
            default -> {
                int entries = choose(3);
                out.packMapHeader(entries);
                for (int i = 0; i < entries; i++) {
                    out.packString(oneOf(KEYS));
                    writeAny(depth + 1);
                }
            }
        }
    }

    private interface Element {
        void write() throws IOException;
    }

    private void writeList(int sizes, Element element) throws IOException {
        int size = choose(sizes);
        out.packArrayHeader(size);
        for (int i = 0; i < size; i++) {
            element.write();
        }
    }

    private String oneOf(List<String> texts) {
        return texts.get(choose(texts.size()));
    }

    /** A number below the bound. It is 0 once the bytes are used up. */
    private int choose(int bound) {
        return choices.hasRemaining() ? Byte.toUnsignedInt(choices.get()) % bound : 0;
    }
}

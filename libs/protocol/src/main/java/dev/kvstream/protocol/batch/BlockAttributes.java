package dev.kvstream.protocol.batch;

import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** The fields of a store or a removal besides its hashes, parent and tokens. Events of one shape agree in them. */
final class BlockAttributes {
    static final int ABSENT = -1;

    long blockSize;
    int extraKeysAt = ABSENT;
    int lookaheadAt = ABSENT;

    @Nullable
    Long loraId;

    @Nullable
    Long group;

    @Nullable
    Long slidingWindow;

    @Nullable
    String medium;

    @Nullable
    String loraName;

    @Nullable
    String cacheSalt;

    @Nullable
    String specKind;

    @Nullable
    String locality;

    @Nullable
    String ownership;

    /** The event that they were read from, or null if they must not be used for another. */
    @Nullable
    EventView source;

    /** Whether an event of that shape has these attributes. */
    boolean holdFor(@Nullable EventShape shape) {
        return shape != null && source != null && (shape.equals(source.shape()) || shape.hasModel(source));
    }

    void clear() {
        blockSize = 0;
        extraKeysAt = ABSENT;
        lookaheadAt = ABSENT;
        loraId = null;
        group = null;
        slidingWindow = null;
        medium = null;
        loraName = null;
        cacheSalt = null;
        specKind = null;
        locality = null;
        ownership = null;
        source = null;
    }

    /** Reads a field's value, or passes over it if the field is not one of these. */
    void read(String name, PackReader in) {
        switch (name) {
            case "block_size" -> blockSize = in.nextIs(ValueType.INTEGER) ? in.bits() : 0;
            case "extra_keys" -> extraKeysAt = skipValue(in);
            case "lookahead_token_ids" -> lookaheadAt = skipValue(in);
            case "lora_id" -> loraId = Values.readInteger(in);
            case "group_idx" -> group = Values.readInteger(in);
            case "kv_cache_spec_sliding_window" -> slidingWindow = Values.readInteger(in);
            case "medium" -> medium = Values.readText(in);
            case "lora_name" -> loraName = Values.readText(in);
            case "cache_salt" -> cacheSalt = Values.readText(in);
            case "kv_cache_spec_kind" -> specKind = Values.readText(in);
            case "locality" -> locality = Values.readText(in);
            case "ownership" -> ownership = Values.readText(in);
            default -> in.skip(0);
        }
    }

    private static int skipValue(PackReader in) {
        int start = in.type() == ValueType.NIL ? ABSENT : in.position();
        in.skip(0);
        return start;
    }
}

package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/**
 * Reads vLLM's and SGLang's stores and removals into arrays that it reuses, so that folding them makes no object for a
 * hash or a token. What it has read is valid until the next read. It is for one thread.
 */
public final class BlockEventReader {
    private static final int KEPT_ELEMENTS = 1 << 16;
    private static final int ABSENT = -1;

    private byte[] bytes = new byte[0];
    private @Nullable EventShape shape;
    private boolean store;

    private long[] hashes = new long[0];

    /** Where each hash is among the bytes, if it is binary. */
    private int[] digestsAt = new int[0];

    private int hashCount;
    private boolean hasParent;
    private long parent;
    private int parentDigestAt;
    private long[] tokens = new long[0];
    private int positions;
    private boolean pairs;

    private long blockSize;
    private int extraKeysAt;
    private int lookaheadAt;
    private @Nullable Long loraId;
    private @Nullable Long group;
    private @Nullable Long slidingWindow;
    private @Nullable String medium;
    private @Nullable String loraName;
    private @Nullable String cacheSalt;
    private @Nullable String specKind;
    private @Nullable String locality;
    private @Nullable String ownership;

    /** Reads the event if it is an understood store or removal of an engine, and returns whether it is. */
    public boolean read(EventView event) {
        EventShape next = event.shape();
        if (next != null && next.equals(shape)) {
            PackReader in = event.open();
            readHashes(next.skipToValue(in, 0));
            if (store) {
                readParent(next.skipToValue(in, 1));
                readTokens(next.skipToValue(in, 2));
            }
            return true;
        }
        boolean stores = event.type().equals(BlockStored.TYPE);
        if (!event.isUnderstood() || !(stores || event.type().equals(BlockRemoved.TYPE))) {
            return false;
        }
        reset();
        bytes = event.bytes();
        shape = next;
        store = stores;
        event.forEachField((name, kind, in) -> readField(name, in));
        return true;
    }

    /**
     * Adds an event's hashes to those of the removal that was read last, if it differs from that in nothing else, and
     * returns whether it did. vLLM sends a removal for each block.
     */
    public boolean readIfSameRemoval(EventView event) {
        EventShape next = event.shape();
        if (store || next == null || !next.equals(shape)) {
            return false;
        }
        addHashes(next.skipToValue(event.open(), 0));
        return true;
    }

    /** Lets go of the last payload, and of arrays that an unusually large event made large. */
    public void release() {
        bytes = new byte[0];
        shape = null;
        if (hashes.length > KEPT_ELEMENTS || tokens.length > KEPT_ELEMENTS) {
            hashes = new long[0];
            digestsAt = new int[0];
            tokens = new long[0];
        }
    }

    public boolean isStore() {
        return store;
    }

    public int hashCount() {
        return hashCount;
    }

    /** The reader's own array, which starts with each hash's 64 bits, as {@link BlockHash#bits} gives them. */
    public long[] hashes() {
        return hashes;
    }

    /** The hash's bytes, or null if it is an integer. */
    public byte @Nullable [] digest(int index) {
        return digestAt(digestsAt[index]);
    }

    public boolean hasParent() {
        return hasParent;
    }

    public long parent() {
        return parent;
    }

    public byte @Nullable [] parentDigest() {
        return digestAt(parentDigestAt);
    }

    /** The reader's own array, which starts with an id for each position, or with two if they are {@link #pairs}. */
    public long[] tokens() {
        return tokens;
    }

    public int positions() {
        return positions;
    }

    public boolean pairs() {
        return pairs;
    }

    /** 0 if it is unset. */
    public long blockSize() {
        return blockSize;
    }

    public @Nullable Long loraId() {
        return loraId;
    }

    public @Nullable Long group() {
        return group;
    }

    public @Nullable Long slidingWindow() {
        return slidingWindow;
    }

    public @Nullable String medium() {
        return medium;
    }

    public @Nullable String loraName() {
        return loraName;
    }

    public @Nullable String cacheSalt() {
        return cacheSalt;
    }

    public @Nullable String specKind() {
        return specKind;
    }

    public @Nullable String locality() {
        return locality;
    }

    public @Nullable String ownership() {
        return ownership;
    }

    /** A reader at the value of {@code extra_keys}, or null if it is unset. */
    public @Nullable PackReader extraKeys() {
        return extraKeysAt == ABSENT ? null : new PackReader(bytes, extraKeysAt);
    }

    /** A reader at the value of {@code lookahead_token_ids}, whose type no scan has checked, or null if it is unset. */
    public @Nullable PackReader lookahead() {
        return lookaheadAt == ABSENT ? null : new PackReader(bytes, lookaheadAt);
    }

    /** Reads past the next value of one of those readers, and returns its bytes. */
    public byte[] copyValue(PackReader in) {
        int start = in.position();
        in.skip(0);
        return Arrays.copyOfRange(bytes, start, in.position());
    }

    private void reset() {
        hashCount = 0;
        hasParent = false;
        positions = 0;
        pairs = false;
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
    }

    private void readField(String name, PackReader in) {
        switch (name) {
            case "block_hashes" -> readHashes(in);
            case "parent_block_hash" -> readParent(in);
            case "token_ids" -> readTokens(in);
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

    private void readHashes(PackReader in) {
        hashCount = 0;
        addHashes(in);
    }

    private void addHashes(PackReader in) {
        int first = hashCount;
        hashCount += Values.readListSize(in);
        if (hashCount > hashes.length) {
            hashes = Arrays.copyOf(hashes, Math.max(hashCount, 2 * first));
            digestsAt = Arrays.copyOf(digestsAt, hashes.length);
        }
        for (int i = first; i < hashCount; i++) {
            digestsAt[i] = in.type() == ValueType.BINARY ? in.position() : ABSENT;
            hashes[i] = in.hashBits();
        }
    }

    private void readParent(PackReader in) {
        parentDigestAt = in.type() == ValueType.BINARY ? in.position() : ABSENT;
        hasParent = parentDigestAt != ABSENT || in.nextIs(ValueType.INTEGER);
        parent = hasParent ? in.hashBits() : 0;
    }

    private void readTokens(PackReader in) {
        positions = Values.readListSize(in);
        pairs = positions > 0 && in.type() == ValueType.ARRAY;
        int count = pairs ? 2 * positions : positions;
        if (count > tokens.length) {
            tokens = new long[count];
        }
        if (pairs) {
            in.readPairs(tokens, count);
        } else {
            in.readIntegers(tokens, count);
        }
    }

    private byte @Nullable [] digestAt(int offset) {
        return offset == ABSENT ? null : new PackReader(bytes, offset).binary();
    }

    private static int skipValue(PackReader in) {
        int start = in.type() == ValueType.NIL ? ABSENT : in.position();
        in.skip(0);
        return start;
    }
}

package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/**
 * Reads vLLM's and SGLang's stores and removals into arrays that it reuses, so that folding them makes no object for a
 * hash or a token. What it has read is valid until the next read. It is for one thread.
 */
public final class BlockEventReader {
    private static final int KEPT_ELEMENTS = 1 << 16;
    private static final byte[] NO_BYTES = {};
    private static final int ABSENT = BlockAttributes.ABSENT;

    private byte[] bytes = NO_BYTES;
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

    /** Stores and removals alternate, so the attributes of the last of each are kept. */
    private final BlockAttributes ofStore = new BlockAttributes();

    private final BlockAttributes ofRemoval = new BlockAttributes();
    private BlockAttributes attributes = ofRemoval;

    /** Reads the event if it is an understood store or removal of an engine, and returns whether it is. */
    public boolean read(EventView event) {
        EventShape shape = event.shape();
        if (shape != null && (shape.isStore() ? ofStore : ofRemoval).holdFor(shape)) {
            begin(event, shape.isStore());
            PackReader in = event.open();
            addHashes(shape.skipToValue(in, 0));
            if (store) {
                readParent(shape.skipToValue(in, 1));
                readTokens(shape.skipToValue(in, 2));
            }
            return true;
        }
        boolean stores = event.type().equals(BlockStored.TYPE);
        if (!event.isUnderstood() || !(stores || event.type().equals(BlockRemoved.TYPE))) {
            return false;
        }
        begin(event, stores);
        attributes.clear();
        event.forEachField((name, kind, in) -> readField(name, in));
        // A removal's shape does not say where a parent or tokens are, so one that has them is always read whole.
        attributes.source = stores || (!hasParent && positions == 0) ? event : null;
        return true;
    }

    /**
     * Adds an event's hashes to those of the removal that was read last, if it differs from that in nothing else, and
     * returns whether it did. vLLM sends a removal for each block.
     */
    public boolean readIfSameRemoval(EventView event) {
        EventShape next = event.shape();
        if (store || next == null || !ofRemoval.holdFor(next)) {
            return false;
        }
        addHashes(next.skipToValue(event.open(), 0));
        return true;
    }

    /**
     * Finds the first hash of each event in the run of stores at that index, as far as their shapes are known, and returns how
     * many it has put in the array. SGLang sends a store for each page, and their look-ups can then overlap.
     */
    public static int peekFirstHashes(List<EventView> events, int from, long[] into) {
        int count = 0;
        for (; count < into.length && from + count < events.size(); count++) {
            EventView event = events.get(from + count);
            EventShape shape = event.shape();
            if (shape == null || !shape.isStore() || event.listed() == 0) {
                break;
            }
            PackReader in = shape.skipToValue(event.open(), 0);
            in.size();
            into[count] = in.hashBits();
        }
        return count;
    }

    /** Lets go of the last payload, and of arrays that an unusually large event made large. */
    public void release() {
        bytes = NO_BYTES;
        ofStore.source = null;
        ofRemoval.source = null;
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
        return attributes.blockSize;
    }

    public @Nullable Long loraId() {
        return attributes.loraId;
    }

    public @Nullable Long group() {
        return attributes.group;
    }

    public @Nullable Long slidingWindow() {
        return attributes.slidingWindow;
    }

    public @Nullable String medium() {
        return attributes.medium;
    }

    public @Nullable String loraName() {
        return attributes.loraName;
    }

    public @Nullable String cacheSalt() {
        return attributes.cacheSalt;
    }

    public @Nullable String specKind() {
        return attributes.specKind;
    }

    public @Nullable String locality() {
        return attributes.locality;
    }

    public @Nullable String ownership() {
        return attributes.ownership;
    }

    /** A reader at the value of {@code extra_keys}, or null if it is unset. */
    public @Nullable PackReader extraKeys() {
        return attributes.extraKeysAt == ABSENT ? null : new PackReader(bytes, attributes.extraKeysAt);
    }

    /** A reader at the value of {@code lookahead_token_ids}, whose type no scan has checked, or null if it is unset. */
    public @Nullable PackReader lookahead() {
        return attributes.lookaheadAt == ABSENT ? null : new PackReader(bytes, attributes.lookaheadAt);
    }

    /** Reads past the next value of one of those readers, and returns its bytes. */
    public byte[] copyValue(PackReader in) {
        int start = in.position();
        in.skip(0);
        return Arrays.copyOfRange(bytes, start, in.position());
    }

    private void begin(EventView event, boolean stores) {
        bytes = event.bytes();
        store = stores;
        attributes = stores ? ofStore : ofRemoval;
        hashCount = 0;
        hasParent = false;
        parentDigestAt = ABSENT;
        positions = 0;
        pairs = false;
    }

    private void readField(String name, PackReader in) {
        switch (name) {
            case "block_hashes" -> readHashes(in);
            case "parent_block_hash" -> readParent(in);
            case "token_ids" -> readTokens(in);
            default -> attributes.read(name, in);
        }
    }

    private void readHashes(PackReader in) {
        hashCount = 0;
        addHashes(in);
    }

    private void addHashes(PackReader in) {
        int first = hashCount;
        if (first < hashes.length && in.skipListOfOneHash()) {
            digestsAt[first] = ABSENT;
            hashes[hashCount++] = in.lastLong();
            return;
        }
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
        if (in.skipLongHash()) {
            parentDigestAt = ABSENT;
            hasParent = true;
            parent = in.lastLong();
            return;
        }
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
}

package dev.kvstream.index.state;

import dev.kvstream.protocol.MalformedException;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;
import org.msgpack.core.MessageUnpacker;

/**
 * What is known of a node besides its place in the tree. An instance is reused for many nodes. Its bytes are part of the
 * checkpoint format, and are little-endian:
 *
 * <pre>
 * | kind:3 bits, pairs, opaque, has digest, has attributes, has extra keys |
 * | bytes of a token:4 bits, hashed in history, withheld | lookahead:1 | positions:3 |
 * | tokens | unless they are pairs, 8 bytes for each token of lookahead | keyed hashes | digest | attributes | extra keys |
 * </pre>
 *
 * Each of the last four, where present, follows its length as a varint. A key's event takes the place of the extra keys.
 * A withheld content has keyed hashes, and has neither tokens, nor tokens of lookahead, nor a salt.
 */
final class NodeContent {
    /** A later description replaces an earlier one of a lower kind. The ordinals are stored. */
    enum Kind {
        /** Only the hash is known. */
        UNDESCRIBED,
        /** The tokens come from a store that did not say which of its blocks the hash names. */
        ASSUMED,
        PLAIN,
        /** It has an adapter, a salt or extra keys. */
        QUALIFIED,
        /** The node is no block, but a Mooncake key or object. */
        KEY
    }

    static final int MAX_LOOKAHEAD = 64;

    /** The bit of the header which says that history gets this content only with its tokens withheld. */
    static final int HASHED_IN_HISTORY = 1 << 12;

    static final long[] NO_TOKENS = new long[0];

    private static final Kind[] KINDS = Kind.values();
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final int HEADER_BYTES = 6;
    private static final int KIND_MASK = 7;
    private static final int PAIRS = 1 << 3;
    private static final int OPAQUE = 1 << 4;
    private static final int HAS_DIGEST = 1 << 5;
    private static final int HAS_ATTRIBUTES = 1 << 6;
    private static final int HAS_EXTRA_KEYS = 1 << 7;
    private static final int WITHHELD = 1 << 13;
    private static final int MAX_VARINT_BYTES = 5;

    Kind kind = Kind.UNDESCRIBED;

    /** The block's ids start at {@link #from} in this array, which is not its own. */
    long[] tokens = NO_TOKENS;

    int from;
    int positions;
    boolean pairs;

    /** Something besides tokens went into the block's hash, so no prompt matches it. */
    boolean opaque;

    long[] lookahead = NO_TOKENS;
    byte @Nullable [] digest;

    /** Packed {@link BlockAttributes}. */
    byte @Nullable [] attributes;

    /** A block's entry in {@code extra_keys}. For a Mooncake key or object, it is the packed store event instead. */
    byte @Nullable [] extraKeys;

    /** Whether history gets this content only with its tokens withheld. */
    boolean hashedInHistory;

    /** Set if the tokens are withheld: a block's hashes as {@link BlockKeys} has them, or a key's {@link WithheldStore}. */
    byte @Nullable [] keyedHashes;

    /** How many tokens of lookahead were withheld. */
    int withheldLookahead;

    private byte[] encoded = new byte[256];
    private long[] decodedTokens = NO_TOKENS;

    static Kind kindOf(long header) {
        return KINDS[(int) header & KIND_MASK];
    }

    static boolean hasDigest(long header) {
        return (header & HAS_DIGEST) != 0;
    }

    static boolean isWithheld(long header) {
        return (header & WITHHELD) != 0;
    }

    static int lookaheadOf(long header) {
        return (int) (header >>> 16) & 0xFF;
    }

    static int positionsOf(long header) {
        return (int) (header >>> 24) & 0xFF_FFFF;
    }

    /** Makes this a content of that kind with nothing else in it. */
    NodeContent reset(Kind newKind) {
        kind = newKind;
        tokens = NO_TOKENS;
        from = 0;
        positions = 0;
        pairs = false;
        opaque = false;
        lookahead = NO_TOKENS;
        digest = null;
        attributes = null;
        extraKeys = null;
        hashedInHistory = false;
        keyedHashes = null;
        withheldLookahead = 0;
        return this;
    }

    /** The index after the block's last id. */
    int to() {
        return from + (pairs ? 2 * positions : positions);
    }

    /** How many tokens after the block went into its hash. A page of pairs looks ahead by its last id. */
    int lookaheadCount() {
        return keyedHashes != null ? withheldLookahead : pairs ? 1 : lookahead.length;
    }

    /** Returns the new content's address. A node of which nothing is known needs none. */
    int writeTo(ContentFile file) {
        if (kind == Kind.UNDESCRIBED && digest == null) {
            return ContentFile.NONE;
        }
        int length = encode();
        return file.write(encoded, length);
    }

    void packTo(MessagePacker out) throws IOException {
        int length = encode();
        out.packBinaryHeader(length).writePayload(encoded, 0, length);
    }

    /** Makes this the content at an address. Its tokens are valid until the next read. */
    NodeContent readFrom(ContentFile file, int address) {
        return address == ContentFile.NONE ? reset(Kind.UNDESCRIBED) : decode(file.read(address));
    }

    /** Makes this the content that {@link #packTo} wrote, given the length from its header. */
    NodeContent unpackFrom(MessageUnpacker in, int length) throws IOException {
        byte[] padded = Arrays.copyOf(in.readPayload(length), length + Long.BYTES);
        return decode(ByteBuffer.wrap(padded, 0, length).order(ByteOrder.LITTLE_ENDIAN));
    }

    /** Writes the content to the start of {@link #encoded}, and returns its length. */
    private int encode() {
        int to = keyedHashes == null ? to() : from;
        long usedBits = 1;
        for (int i = from; i < to; i++) {
            usedBits |= tokens[i];
        }
        int width = Long.BYTES - Long.numberOfLeadingZeros(usedBits) / Byte.SIZE;
        int most = HEADER_BYTES + width * (to - from) + Long.BYTES * lookahead.length + spaceFor(keyedHashes);
        most += spaceFor(digest) + spaceFor(attributes) + spaceFor(extraKeys) + ContentFile.PADDING;
        encoded = encoded.length < most ? new byte[most] : encoded;

        LONGS.set(encoded, 0, flags() | width << 8 | lookaheadCount() << 16 | (long) positions << 24);
        int at = HEADER_BYTES;
        for (int i = from; i < to; i++, at += width) {
            LONGS.set(encoded, at, tokens[i]);
        }
        for (int i = 0; !pairs && i < lookahead.length; i++, at += Long.BYTES) {
            LONGS.set(encoded, at, lookahead[i]);
        }
        return put(extraKeys, put(attributes, put(digest, put(keyedHashes, at))));
    }

    /** The buffer's array must have eight spare bytes after the content. */
    private NodeContent decode(ByteBuffer in) {
        long header = (long) LONGS.get(in.array(), in.arrayOffset());
        reset(kindOf(header));
        pairs = (header & PAIRS) != 0;
        opaque = (header & OPAQUE) != 0;
        hashedInHistory = (header & HASHED_IN_HISTORY) != 0;
        positions = positionsOf(header);
        requireRemaining(in, HEADER_BYTES);
        in.position(HEADER_BYTES);
        if (isWithheld(header)) {
            withheldLookahead = lookaheadOf(header);
            keyedHashes = get(in);
            if (kind != Kind.KEY && !BlockKeys.hasWholeHashes(this)) {
                throw new MalformedException("a block's keyed hashes are cut short");
            }
        } else {
            decodeTokens(in, header);
        }
        digest = (header & HAS_DIGEST) == 0 ? null : get(in);
        attributes = (header & HAS_ATTRIBUTES) == 0 ? null : get(in);
        extraKeys = (header & HAS_EXTRA_KEYS) == 0 ? null : get(in);
        return this;
    }

    private void decodeTokens(ByteBuffer in, long header) {
        int count = to();
        int width = (int) (header >>> 8) & 0x0F;
        requireRemaining(in, count * Math.max(1, width));
        decodedTokens = decodedTokens.length < count ? new long[count] : decodedTokens;
        tokens = decodedTokens;
        long mask = -1L >>> (Long.SIZE - Byte.SIZE * width);
        for (int i = 0; i < count; i++) {
            tokens[i] = (long) LONGS.get(in.array(), HEADER_BYTES + in.arrayOffset() + i * width) & mask;
        }
        in.position(HEADER_BYTES + count * width);
        if (!pairs && lookaheadOf(header) > 0) {
            lookahead = new long[lookaheadOf(header)];
            Arrays.setAll(lookahead, i -> in.getLong());
        }
    }

    @SuppressWarnings("EnumOrdinal")
    private int flags() {
        return kind.ordinal()
                | (pairs ? PAIRS : 0)
                | (opaque ? OPAQUE : 0)
                | (hashedInHistory ? HASHED_IN_HISTORY : 0)
                | (keyedHashes == null ? 0 : WITHHELD)
                | (digest == null ? 0 : HAS_DIGEST)
                | (attributes == null ? 0 : HAS_ATTRIBUTES)
                | (extraKeys == null ? 0 : HAS_EXTRA_KEYS);
    }

    private int put(byte @Nullable [] field, int offset) {
        if (field == null) {
            return offset;
        }
        int at = offset;
        int length = field.length;
        for (; length >= 0x80; length >>>= 7) {
            encoded[at++] = (byte) (length | 0x80);
        }
        encoded[at++] = (byte) length;
        System.arraycopy(field, 0, encoded, at, field.length);
        return at + field.length;
    }

    private static byte[] get(ByteBuffer in) {
        int length = 0;
        int part = -1;
        for (int shift = 0; part < 0; shift += 7) {
            part = in.get();
            length |= (part & 0x7F) << shift;
        }
        requireRemaining(in, length);
        byte[] field = new byte[length];
        in.get(field);
        return field;
    }

    /** A content may come from a checkpoint, so a length is checked before memory is taken for it. */
    private static void requireRemaining(ByteBuffer in, int bytes) {
        if (bytes < 0 || bytes > in.remaining()) {
            throw new MalformedException("a block's content is cut short");
        }
    }

    private static int spaceFor(byte @Nullable [] field) {
        return field == null ? 0 : MAX_VARINT_BYTES + field.length;
    }
}

package dev.kvstream.protocol.batch;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A string of an event, with the kind of value that it has as a key. The tags, keys and tiers that nearly every event has
 * exist once each, so that reading them makes no string and hashes none.
 */
final class Word {
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final int SLOT_BITS = 8;
    private static final long GOLDEN = 0x9E37_79B9_7F4A_7C15L;
    private static final @Nullable Word[] COMMON = new Word[1 << SLOT_BITS];

    static final Word EMPTY = new Word("");
    static final Word TYPE = common("type");
    static final Word EVENT_TYPE = common("event_type");
    static final Word BLOCK_HASHES = common("block_hashes");

    static {
        Stream.concat(Stream.of("GPU", "CPU", "memory", "disk"), EventSchema.names())
                .forEach(Word::common);
    }

    final String text;
    final FieldKind kind;

    private final byte[] encoded;
    private final long head;

    private Word(String text) {
        this.text = text;
        this.kind = EventSchema.kindOfKey(text);
        this.encoded = text.getBytes(UTF_8);
        this.head = headOf(encoded, 0, encoded.length);
    }

    /** From any UTF-8. What is not well formed is replaced. */
    static Word of(byte[] bytes, int start, int length) {
        Word common = COMMON[slotOf(bytes, start, length)];
        return common != null ? common : new Word(new String(bytes, start, length, UTF_8));
    }

    /** As {@link #of}, for a string that is no key. */
    static String textOf(byte[] bytes, int start, int length) {
        Word common = COMMON[slotOf(bytes, start, length)];
        return common != null ? common.text : new String(bytes, start, length, UTF_8);
    }

    private static Word common(String text) {
        Word word = new Word(text);
        int slot = slotOf(word.encoded, 0, word.encoded.length);
        COMMON[slot] = Objects.requireNonNullElse(COMMON[slot], word);
        return requireNonNull(COMMON[slot]);
    }

    /** Where the string is among the common ones, or else a free slot. */
    private static int slotOf(byte[] bytes, int start, int length) {
        long head = headOf(bytes, start, length);
        int slot = (int) (((head + length) * GOLDEN) >>> (Long.SIZE - SLOT_BITS));
        for (Word word = COMMON[slot]; word != null; word = COMMON[slot]) {
            if (word.head == head && word.encoded.length == length && word.hasTailAt(bytes, start)) {
                break;
            }
            slot = (slot + 1) & (COMMON.length - 1);
        }
        return slot;
    }

    /** The first eight bytes, with zeros past the end. */
    private static long headOf(byte[] bytes, int start, int length) {
        if (start <= bytes.length - Long.BYTES) {
            long head = (long) LONGS.get(bytes, start);
            return length >= Long.BYTES ? head : head & ~(-1L << (length * Byte.SIZE));
        }
        long head = 0;
        for (int i = 0; i < length; i++) {
            head |= (bytes[start + i] & 0xFFL) << (i * Byte.SIZE);
        }
        return head;
    }

    /** Compares from the end back, eight bytes at a time. For so few, a call of the JDK's comparison costs more. */
    private boolean hasTailAt(byte[] bytes, int start) {
        int at = encoded.length - Long.BYTES;
        while (at > 0 && (long) LONGS.get(encoded, at) == (long) LONGS.get(bytes, start + at)) {
            at -= Long.BYTES;
        }
        return at <= 0;
    }
}

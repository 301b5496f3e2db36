package dev.kvstream.protocol.batch;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.stream.Stream;

/** The tags, keys and tiers that nearly every event has, so that reading them makes no string and hashes none. */
final class CommonTexts {
    private static final VarHandle INTS = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);
    private static final int SLOTS = 256;
    private static final byte[][] ENCODED = new byte[SLOTS][];
    private static final String[] TEXTS = new String[SLOTS];

    static {
        Stream.concat(Stream.of("type", "event_type", "GPU", "CPU", "memory", "disk"), EventSchema.names())
                .forEach(CommonTexts::add);
    }

    private CommonTexts() {}

    /** Any UTF-8. What is not well formed is replaced. */
    static String decode(byte[] bytes, int start, int length) {
        if (length == 0) {
            return "";
        }
        for (int slot = slotOf(bytes, start, length); ENCODED[slot] != null; slot = (slot + 1) % SLOTS) {
            if (ENCODED[slot].length == length && isAt(ENCODED[slot], bytes, start)) {
                return TEXTS[slot];
            }
        }
        return new String(bytes, start, length, UTF_8);
    }

    /** For so few bytes, a call of the JDK's comparison costs more than the comparing. */
    private static boolean isAt(byte[] text, byte[] bytes, int start) {
        int difference = 0;
        int at = 0;
        for (; at + Integer.BYTES <= text.length; at += Integer.BYTES) {
            difference |= (int) INTS.get(text, at) ^ (int) INTS.get(bytes, start + at);
        }
        for (; at < text.length; at++) {
            difference |= text[at] ^ bytes[start + at];
        }
        return difference == 0;
    }

    private static void add(String text) {
        byte[] encoded = text.getBytes(UTF_8);
        int slot = slotOf(encoded, 0, encoded.length);
        while (ENCODED[slot] != null) {
            slot = (slot + 1) % SLOTS;
        }
        ENCODED[slot] = encoded;
        TEXTS[slot] = text;
    }

    private static int slotOf(byte[] bytes, int start, int length) {
        return (31 * length + 7 * bytes[start] + bytes[start + length - 1]) & (SLOTS - 1);
    }
}

package dev.kvstream.protocol.convert;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.event.BlockHash;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Optional;
import java.util.regex.Pattern;

/** Turns Mooncake's textual keys and hashes into the 64-bit integers that routers want. */
public final class TextHash {
    private static final Pattern HEX = Pattern.compile("0[xX][0-9a-fA-F]{1,16}");

    private TextHash() {}

    /** The first eight bytes of the text's SHA-256, big-endian. */
    public static long of(String text) {
        try {
            return ByteBuffer.wrap(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)))
                    .getLong();
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has SHA-256", e);
        }
    }

    /** A block hash that spells a 64-bit number, in decimal or after {@code 0x}, is that number. */
    public static long ofBlock(String text) {
        if (HEX.matcher(text).matches()) {
            return Long.parseUnsignedLong(text.substring(2), 16);
        }
        boolean decimal = !text.isEmpty() && text.chars().allMatch(c -> c == '-' || (c >= '0' && c <= '9'));
        Optional<BlockHash> number = decimal ? BlockHash.parse(text) : Optional.empty();
        return number.map(BlockHash::bits).orElseGet(() -> of(text));
    }
}

package dev.kvstream.protocol.event;

import java.io.IOException;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** An engine's name for a block: 64 bits, whether sent signed or unsigned, or a binary digest. */
public final class BlockHash {
    private static final BigInteger MAX_UNSIGNED = BigInteger.ONE.shiftLeft(64).subtract(BigInteger.ONE);
    private static final int MAX_TEXT_CHARS = 2 + 2 * 64;

    private final long bits;
    private final byte @Nullable [] digest;

    private BlockHash(long bits, byte @Nullable [] digest) {
        this.bits = bits;
        this.digest = digest;
    }

    public static BlockHash of(long bits) {
        return new BlockHash(bits, null);
    }

    public static BlockHash of(byte[] digest) {
        long bits = 0;
        for (byte b : digest) {
            bits = bits << 8 | (b & 0xFF);
        }
        return new BlockHash(bits, digest.clone());
    }

    /** Reads a signed or unsigned decimal, or {@code 0x} and a digest's bytes. */
    public static Optional<BlockHash> parse(String text) {
        if (text.length() > MAX_TEXT_CHARS) {
            return Optional.empty();
        }
        try {
            if (text.startsWith("0x")) {
                return Optional.of(of(HexFormat.of().parseHex(text, 2, text.length())));
            }
            BigInteger number = new BigInteger(text);
            boolean fits = number.signum() < 0 ? number.bitLength() < 64 : number.compareTo(MAX_UNSIGNED) <= 0;
            return fits ? Optional.of(of(number.longValue())) : Optional.empty();
        } catch (IllegalArgumentException e) {
            return Optional.empty();
        }
    }

    /** The integer, or a digest's last eight bytes, which is how vLLM itself shortens one. */
    public long bits() {
        return bits;
    }

    public Optional<byte[]> digest() {
        return Optional.ofNullable(digest).map(byte[]::clone);
    }

    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, out -> writeOrNil(out, this));
    }

    static void writeOrNil(PackWriter out, @Nullable BlockHash hash) {
        if (hash == null) {
            out.nil();
        } else if (hash.digest != null) {
            out.binary(hash.digest);
        } else {
            out.unsigned(hash.bits);
        }
    }

    static void writeAll(PackWriter out, List<BlockHash> hashes) {
        out.arrayHeader(hashes.size());
        for (int i = 0; i < hashes.size(); i++) {
            writeOrNil(out, hashes.get(i));
        }
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof BlockHash that && bits == that.bits && Arrays.equals(digest, that.digest);
    }

    @Override
    public int hashCode() {
        return Long.hashCode(bits);
    }

    /** Unsigned decimal, or {@code 0x} and the digest. */
    @Override
    public String toString() {
        return digest == null
                ? Long.toUnsignedString(bits)
                : "0x" + HexFormat.of().formatHex(digest);
    }
}

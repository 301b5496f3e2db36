package dev.kvstream.system.support;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.Int64Value;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.function.LongFunction;
import java.util.stream.LongStream;

/** A run of eight token ids and a salt that occur nowhere else, and a search for them in every form that kvstream writes. */
public record PlantedPrompt(long firstToken, String salt) {
    public long[] tokens() {
        return LongStream.range(0, 8).map(i -> firstToken + 7919 * i).toArray();
    }

    /** As a JSON list. */
    public String tokenList() {
        return Arrays.toString(tokens());
    }

    public boolean isWhollyIn(byte[] bytes) {
        return hasTokensIn(bytes) && hasSaltIn(bytes);
    }

    public boolean isPartlyIn(byte[] bytes) {
        return hasTokensIn(bytes) || hasSaltIn(bytes);
    }

    private boolean hasSaltIn(byte[] bytes) {
        String text = new String(bytes, ISO_8859_1);
        return text.contains(salt) || text.contains(HexFormat.of().formatHex(salt.getBytes(ISO_8859_1)));
    }

    /** In binary forms it looks for two tokens in a row, since four bytes alone could occur by chance. */
    private boolean hasTokensIn(byte[] bytes) {
        String text = new String(bytes, ISO_8859_1);
        long[] tokens = tokens();
        List<LongFunction<byte[]>> forms = List.of(
                token -> ByteBuffer.allocate(5)
                        .put((byte) 0xCE)
                        .putInt((int) token)
                        .array(),
                token -> ByteBuffer.allocate(4)
                        .order(ByteOrder.LITTLE_ENDIAN)
                        .putInt((int) token)
                        .array(),
                token -> ByteBuffer.allocate(8)
                        .order(ByteOrder.LITTLE_ENDIAN)
                        .putLong(token)
                        .array(),
                PlantedPrompt::varintOf);
        for (int i = 0; i + 1 < tokens.length; i++) {
            for (LongFunction<byte[]> form : forms) {
                if (text.contains(new String(form.apply(tokens[i]), ISO_8859_1)
                        + new String(form.apply(tokens[i + 1]), ISO_8859_1))) {
                    return true;
                }
            }
        }
        return Arrays.stream(tokens).mapToObj(Long::toString).anyMatch(text::contains);
    }

    /** The message is a tag of one byte, and then the varint. */
    private static byte[] varintOf(long token) {
        return Int64Value.of(token).toByteString().substring(1).toByteArray();
    }
}

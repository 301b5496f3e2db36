package dev.kvstream.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.protocol.Limits;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.junit.jupiter.params.provider.MethodSource;

/** A cursor is either refused, or survives a round trip. The input is tried as its text, and as its bytes. */
class CursorFuzzTest {
    static Stream<byte[]> fuzz() {
        Position position = Position.newBuilder().setEpoch(-5).setSeqno(300).build();
        return Stream.of(
                        Cursor.encode(0, 1, 2),
                        new Cursor(Map.of(1, position), Map.of(1, 500)).encode(),
                        new Cursor(Map.of(1, position, 200, Cursor.pendingSince(1L << 60))).encode())
                .flatMap(text -> {
                    byte[] bytes = Base64.getUrlDecoder().decode(text);
                    return Stream.of(text.getBytes(UTF_8), Arrays.copyOf(bytes, bytes.length - Integer.BYTES));
                });
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) {
        for (String text : List.of(new String(input, UTF_8), withChecksum(input))) {
            Parsing.attempt(input, () -> Cursor.decode("from", text).within("from", Limits.MAX_PARTITIONS))
                    .ifPresent(cursor -> {
                        assertEquals(cursor, Cursor.decode("from", cursor.encode()));
                    });
        }
    }

    private static String withChecksum(byte[] bytes) {
        CRC32C crc = new CRC32C();
        crc.update(bytes);
        ByteBuffer whole = ByteBuffer.allocate(bytes.length + Integer.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        return Base64.getUrlEncoder()
                .withoutPadding()
                .encodeToString(whole.put(bytes).putInt((int) crc.getValue()).array());
    }
}

package dev.kvstream.ring;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import java.util.zip.CRC32C;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ChecksumMathTest {
    private static final int FIRST_LENGTH = 60;

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 255, 256, 8_450, 65_536, (1 << 24) + 257})
    void shouldGiveTheChecksumOfBothParts(int secondLength) {
        byte[] bytes = new byte[FIRST_LENGTH + secondLength];
        new Random(secondLength).nextBytes(bytes);

        int joined = ChecksumMath.concatenate(
                checksum(bytes, 0, FIRST_LENGTH), checksum(bytes, FIRST_LENGTH, secondLength), secondLength);

        assertThat(joined).isEqualTo(checksum(bytes, 0, bytes.length));
    }

    private static int checksum(byte[] bytes, int offset, int length) {
        CRC32C crc = new CRC32C();
        crc.update(bytes, offset, length);
        return (int) crc.getValue();
    }
}

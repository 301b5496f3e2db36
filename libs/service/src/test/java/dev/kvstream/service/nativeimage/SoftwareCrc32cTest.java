package dev.kvstream.service.nativeimage;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;

class SoftwareCrc32cTest {
    private static final int START = -1;

    private final byte[] bytes = new byte[1 << 20];

    SoftwareCrc32cTest() {
        new Random(1).nextBytes(bytes);
    }

    @Test
    void agreesWithTheJdkAtEveryLengthAndAlignment() {
        for (int length = 0; length < 6000; length++) {
            int from = length % 11;
            assertThat(~SoftwareCrc32c.update(START, bytes, from, from + length))
                    .as("%d bytes from %d", length, from)
                    .isEqualTo(jdkChecksum(from, from + length));
        }
    }

    @Test
    void continuesFromTheStateOfEarlierBytes() {
        for (int cut : new int[] {0, 1, 60, 3344, 100_001, bytes.length}) {
            int state = SoftwareCrc32c.update(START, bytes, 0, cut);
            assertThat(~SoftwareCrc32c.update(state, bytes, cut, bytes.length))
                    .as("cut at %d", cut)
                    .isEqualTo(jdkChecksum(0, bytes.length));
        }
    }

    private int jdkChecksum(int from, int to) {
        CRC32C crc = new CRC32C();
        crc.update(bytes, from, to - from);
        return (int) crc.getValue();
    }
}

package dev.kvstream.ring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class InlineRecordTest {
    private final Descriptor record = new Descriptor();
    private final byte[] payload = "0123456789abcdefghijklmnopqrstuvw".getBytes(UTF_8);
    private RingLock lock;
    private RingWriter writer;

    @BeforeEach
    void create(@TempDir Path folder) throws IOException {
        lock = RingLock.acquire(folder.resolve("ring"));
        writer = RingWriter.create(lock, new RingGeometry(64, 4096), 1, 1);
    }

    @AfterEach
    void close() throws IOException {
        lock.close();
    }

    @Test
    void shouldGiveBackEveryLengthAndWriteNothingPastIt() {
        RingReader reader = writer.ring().newReader();
        for (int length = Descriptor.MAX_INLINE_BYTES; length >= 0; length--) {
            writer.appendInline(record, payload, 1, length);
            writer.commit();

            byte[] copy = new byte[length];
            assertThat(reader.tryFull(new Descriptor(), copy)).isEqualTo(ReadResult.READY);
            assertThat(copy).isEqualTo(Arrays.copyOfRange(payload, 1, 1 + length));
        }
    }

    @Test
    void shouldFindEveryDamageToOneByte() {
        writer.appendInline(record.type(7).epochNanos(8), payload, 0, 20);
        writer.commit();
        ByteBuffer table = writer.ring().descriptors;
        RingReader reader = writer.ring().newReader();

        for (int at = Long.BYTES; at < Descriptor.BYTES; at++) {
            byte sound = table.get(at);
            for (int flipped = 1; flipped < 256; flipped++) {
                table.put(at, (byte) (sound ^ flipped));
                assertThatThrownBy(() -> reader.tryFull(record, payload), "byte %d, bits %d", at, flipped)
                        .isInstanceOf(RingFormatException.class);
            }
            table.put(at, sound);
        }
        assertThat(reader.tryNext(record)).isEqualTo(ReadResult.READY);
    }
}

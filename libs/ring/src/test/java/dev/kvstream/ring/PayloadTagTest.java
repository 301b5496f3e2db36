package dev.kvstream.ring;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PayloadTagTest {
    private static final RingGeometry GEOMETRY = RingGeometry.ofSize(4096);

    @TempDir
    Path folder;

    @Test
    void shouldKeepEveryTagAndPayloadThroughLapsAndRestarts() throws IOException {
        try (RingLock lock = RingLock.acquire(folder.resolve("ring"))) {
            RingWriter.create(lock, GEOMETRY, 1, 1).close();
            for (int run = 0; run < 8; run++) {
                try (RingWriter writer = RingWriter.open(lock)) {
                    for (int i = 0; i < 150; i++) {
                        append(writer);
                        assertAllRecordsWhole(writer.ring());
                    }
                }
            }
        }
    }

    @Test
    void shouldGiveNoTagThatIsDamagedOrOverwritten() throws IOException {
        try (RingLock lock = RingLock.acquire(folder.resolve("ring"));
                RingWriter writer = RingWriter.create(lock, GEOMETRY, 1, 1)) {
            append(writer);
            RingReader reader = writer.ring().newReader();
            Descriptor record = new Descriptor();
            reader.tryNext(record);

            for (int at = record.length(); at < record.length() + PayloadTag.BYTES; at++) {
                byte sound = writer.ring().segments[0].get(at);
                writer.ring().segments[0].put(at, (byte) (sound ^ 1));
                assertThat(reader.tag(record)).isEqualTo(RingReader.NO_TAG);
                writer.ring().segments[0].put(at, sound);
            }
            assertThat(reader.tag(record)).isEqualTo(tagOf(1));

            while (writer.ring().floorSeqno() == 1) {
                append(writer);
            }
            assertThat(reader.tag(record)).isEqualTo(RingReader.NO_TAG);
        }
    }

    private static void append(RingWriter writer) {
        byte[] payload = payloadOf(writer.nextSeqno());
        writer.appendTagged(new Descriptor(), payload, 0, payload.length, (int) tagOf(writer.nextSeqno()));
        writer.commit();
    }

    private static void assertAllRecordsWhole(Ring ring) {
        RingReader reader = ring.newReader();
        Descriptor record = new Descriptor();
        for (long seqno = ring.floorSeqno(); seqno <= ring.headSeqno(); seqno++) {
            byte[] payload = new byte[payloadOf(seqno).length];
            assertThat(reader.tryFull(record, payload)).isEqualTo(ReadResult.READY);
            assertThat(payload).isEqualTo(payloadOf(seqno));
            assertThat(reader.tag(record)).isEqualTo(tagOf(seqno));
        }
    }

    private static byte[] payloadOf(long seqno) {
        byte[] payload = new byte[(int) (seqno * 37 % 257)];
        Arrays.fill(payload, (byte) seqno);
        return payload;
    }

    private static long tagOf(long seqno) {
        return Integer.toUnsignedLong((int) -seqno);
    }
}

package dev.kvstream.ring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RingRecoveryTest {
    private static final RingGeometry GEOMETRY = new RingGeometry(64, 8192);

    private Path file;
    private RingLock lock;
    private RingWriter writer;

    @BeforeEach
    void create(@TempDir Path folder) throws IOException {
        file = folder.resolve("ring");
        lock = RingLock.acquire(file);
        writer = RingWriter.create(lock, GEOMETRY, 7, 1);
    }

    @AfterEach
    void unlock() throws IOException {
        lock.close();
    }

    @Test
    void shouldEraseWhatWasNotCommitted() throws IOException {
        Records.commitEach(writer, 100);
        Records.stage(writer, 5);

        RingWriter reopened = RingWriter.open(lock);
        Records.commitEach(reopened, 1);

        assertThat(Records.readAll(Ring.open(file))).isEqualTo(101);
    }

    @Test
    void shouldKeepACommitThatReadersMayHaveSeenBeforeTheHeadMoved() throws IOException {
        Records.stage(writer, 3);
        writer.commit();
        Memory.putRelease(writer.ring().header, Header.HEAD, 0);

        assertThat(RingWriter.open(lock).nextSeqno()).isEqualTo(4);
    }

    @Test
    void shouldDropATornTailWhole() throws IOException {
        Records.commitEach(writer, 2);
        Records.stage(writer, 3);
        writer.commit();
        Memory.putRelease(writer.ring().header, Header.HEAD, 2);
        damagePayloadOf(5);

        assertThat(RingWriter.open(lock).nextSeqno()).isEqualTo(3);
        assertThat(Records.readAll(Ring.open(file))).isEqualTo(2);
    }

    @Test
    void shouldReportDamageToACommittedRecord() throws IOException {
        Records.commitEach(writer, 5);
        damagePayloadOf(3);

        assertThatThrownBy(() -> RingWriter.open(lock))
                .isInstanceOf(RingFormatException.class)
                .hasMessageContaining("checksum in record 3");
        assertThatThrownBy(() -> Records.readAll(Ring.open(file))).hasMessageContaining("checksum in record 3");
    }

    @Test
    void shouldReportAnyDamagedByteOfADescriptor() {
        Records.commitEach(writer, 3);
        ByteBuffer table = writer.ring().descriptors;
        for (int at = Descriptor.BYTES; at < 2 * Descriptor.BYTES; at++) {
            table.put(at, (byte) ~table.get(at));
            assertThatThrownBy(() -> RingWriter.open(lock), "byte %d", at).isInstanceOf(RingFormatException.class);
            table.put(at, (byte) ~table.get(at));
        }
    }

    @Test
    void shouldTrustARingAfterARebootOnlyIfItWasClosed() throws IOException {
        Memory.putRelease(writer.ring().header, Header.BOOT_ID, BootId.current() + 1);
        assertThatThrownBy(() -> RingWriter.open(lock)).hasMessageContaining("was open when the host went down");

        writer.close();
        assertThat(RingWriter.open(lock).nextSeqno()).isEqualTo(1);
    }

    @Test
    void shouldNameWhatIsWrongWithAFileThatIsNoRingOfOurs() throws IOException {
        byte[] good = Files.readAllBytes(file);
        Path other = file.resolveSibling("other");

        assertThatThrownBy(() -> Ring.open(Files.write(other, new byte[10])))
                .hasMessageContaining("is not a kvstream ring");
        assertThatThrownBy(() -> Ring.open(Files.write(other, new byte[good.length])))
                .hasMessageContaining("is not a kvstream ring");
        assertThatThrownBy(() -> Ring.open(Files.write(other, Arrays.copyOf(good, good.length - 1))))
                .hasMessageContaining("is cut short");
        good[8] = 2;
        assertThatThrownBy(() -> Ring.open(Files.write(other, good))).hasMessageContaining("damaged header");
        CRC32C crc = new CRC32C();
        crc.update(good, 0, 48);
        ByteBuffer.wrap(good).order(ByteOrder.LITTLE_ENDIAN).putInt(48, (int) crc.getValue());
        assertThatThrownBy(() -> Ring.open(Files.write(other, good))).hasMessageContaining("format version 2");
    }

    @Test
    void shouldKeepASecondWriterOutAndRecoverFromEachKill() throws Exception {
        assertThatThrownBy(() -> RingLock.acquire(file)).hasMessageContaining("already has a writer");
        Ring ring = Ring.open(file);
        for (int round = 0; round < 8; round++) {
            lock.close();
            long before = ring.headSeqno();
            Process process = new ProcessBuilder(
                            Path.of(System.getProperty("java.home"), "bin", "java")
                                    .toString(),
                            "-cp",
                            System.getProperty("java.class.path"),
                            EndlessWriter.class.getName(),
                            file.toString())
                    .start();
            try {
                await().atMost(Duration.ofSeconds(30)).until(() -> ring.headSeqno() > before + 1000);
                assertThatThrownBy(() -> RingLock.acquire(file)).hasMessageContaining("already has a writer");
            } finally {
                process.destroyForcibly().waitFor();
            }
            long seen = ring.headSeqno();

            lock = RingLock.acquire(file);
            long head = RingWriter.open(lock).nextSeqno() - 1;

            assertThat(head).isGreaterThanOrEqualTo(seen);
            assertThat(head).matches(EndlessWriter::endsACommit, "ends a commit");
            assertThat(Records.readAll(ring)).isEqualTo(head);
        }
    }

    private void damagePayloadOf(long seqno) {
        Ring ring = writer.ring();
        int at = ring.offsetInSegment(Descriptor.payloadOffsetAt(ring.slots, ring.slotOf(seqno)));
        ring.segments[0].put(at, (byte) ~ring.segments[0].get(at));
    }
}

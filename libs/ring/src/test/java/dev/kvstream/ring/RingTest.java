package dev.kvstream.ring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

class RingTest {
    private final Descriptor record = new Descriptor();
    private final byte[] buffer = new byte[Records.MAX_BYTES];
    private final byte[] inline = "0123456789abcdefghijklmnopqrstuvw".getBytes(UTF_8);
    private RingLock lock;
    private RingWriter writer;
    private Ring ring;
    private RingReader reader;

    @BeforeEach
    void create(@TempDir Path folder) throws IOException {
        lock = RingLock.acquire(folder.resolve("ring"));
        writer = RingWriter.create(lock, new RingGeometry(64, 4096), 7, 1);
        ring = Ring.open(lock.ringFile());
        reader = ring.newReader();
    }

    @AfterEach
    void unlock() throws IOException {
        lock.close();
    }

    @Test
    void shouldLayADescriptorOutAsDocumented() {
        record.type(0x0102)
                .flowId(0x0304)
                .sourceId(5)
                .popScope(true)
                .flags(6)
                .txnId(7)
                .epochNanos(8)
                .sequence(9)
                .sourceSequence(10)
                .count(11);
        writer.append(record, new byte[] {1, 2, 3}, 0, 3);
        writer.commit();

        byte[] stored = new byte[60];
        ring.descriptors.get(0, stored);
        assertThat(HexFormat.of().formatHex(stored))
                .isEqualTo(
                        "0100000000000000" + "0201" + "0403" + "05010006" + "03000000" + "07000000" + "0800000000000000"
                                + "0000000000000000" + "0900000000000000" + "0a00000000000000" + "0b000000");
    }

    @Test
    void shouldShowNoneOfACommitUntilAllOfItIsThere() {
        Records.stage(writer, 3);
        assertThat(reader.tryNext(record)).isEqualTo(ReadResult.NOT_READY);

        writer.commit();
        assertThat(Records.readAll(ring)).isEqualTo(3);
    }

    @Test
    void shouldTellALappedReaderOfTheGapAndLetItReset() {
        Records.commitEach(writer, 200);

        assertThat(reader.tryNext(record)).isEqualTo(ReadResult.GAP);
        assertThat(reader.reset()).isEqualTo(200);
        assertThat(reader.tryFull(record, buffer)).isEqualTo(ReadResult.READY);
        assertThat(Records.readAll(ring)).isEqualTo(200);
    }

    @Test
    void shouldGiveBackAnInlinePayloadOfEveryLengthAndWriteNothingPastIt() {
        for (int length = Descriptor.MAX_INLINE_BYTES; length >= 0; length--) {
            writer.appendInline(record, inline, 1, length);
            writer.commit();

            byte[] copy = new byte[length];
            assertThat(reader.tryFull(new Descriptor(), copy)).isEqualTo(ReadResult.READY);
            assertThat(copy).isEqualTo(Arrays.copyOfRange(inline, 1, 1 + length));
        }
    }

    @Test
    void shouldCommitInlineTheSameBytesAsAppendingAndCommitting(@TempDir Path folder) throws IOException {
        try (RingLock otherLock = RingLock.acquire(folder.resolve("other"))) {
            RingWriter other = RingWriter.create(otherLock, ring.geometry(), 7, 1);
            for (int i = 0; i < 200; i++) {
                int length = i % (Descriptor.MAX_INLINE_BYTES + 1);
                record.type(i)
                        .flowId(3)
                        .sourceId(4)
                        .popScope(i % 2 == 0)
                        .txnId(5)
                        .epochNanos(-i);

                long seqno = writer.commitInline(record, inline, 1, length);
                assertThat(other.appendInline(record, inline, 1, length)).isEqualTo(seqno);
                other.commit();

                assertThat(ring.descriptors).isEqualTo(other.ring().descriptors);
                assertThat(ring.headSeqno()).isEqualTo(seqno);
                assertThat(ring.floorSeqno()).isEqualTo(other.ring().floorSeqno());
            }
        }
        assertThat(reader.tryNext(record)).isEqualTo(ReadResult.GAP);
    }

    @Test
    void shouldCommitWhatIsStagedBeforeAnInlineRecordUnlessThatIsRefused() {
        Records.stage(writer, 2);

        assertThatThrownBy(() -> writer.commitInline(record, inline, 0, 33)).hasMessageContaining("at most 32 bytes");
        assertThatThrownBy(() -> writer.commitInline(record, inline, 2, 32))
                .isInstanceOf(IndexOutOfBoundsException.class);
        assertThat(Records.readAll(ring)).isZero();

        assertThat(writer.commitInline(record, inline, 0, 32)).isEqualTo(3);
        assertThat(ring.headSeqno()).isEqualTo(3);
        for (int seqno = 1; seqno <= 3; seqno++) {
            assertThat(reader.tryFull(record, buffer)).isEqualTo(ReadResult.READY);
            assertThat(record.isInline()).isEqualTo(seqno == 3);
        }
    }

    @Test
    void shouldEmptyOnlySlotsBelowTheFloorAndCallThemAGap() throws IOException {
        for (int descriptors : new int[] {16, 256, 16_384}) {
            RingWriter lapping = RingWriter.create(lock, new RingGeometry(descriptors, 4096), 7, 1);
            RingReader oldest = lapping.ring().newReader();
            for (int i = 0; i < 3 * descriptors; i++) {
                long head = lapping.commitInline(record, inline, 0, 8);

                oldest.seek(lapping.ring().floorSeqno());
                assertThat(oldest.tryNext(record)).as("the floor at %d", head).isEqualTo(ReadResult.READY);
                oldest.seek(Math.max(1, head - descriptors + 1));
                assertThat(oldest.tryNext(record)).as("a lap behind %d", head).isNotEqualTo(ReadResult.NOT_READY);
            }
        }
    }

    @Test
    void shouldFindEveryDamageToOneByteOfAnInlineRecord() {
        writer.appendInline(record.type(7).epochNanos(8), inline, 0, 20);
        writer.commit();
        ByteBuffer table = writer.ring().descriptors;

        for (int at = Long.BYTES; at < Descriptor.BYTES; at++) {
            byte sound = table.get(at);
            for (int flipped = 1; flipped < 256; flipped++) {
                table.put(at, (byte) (sound ^ flipped));
                assertThatThrownBy(() -> reader.tryFull(record, inline), "byte %d, bits %d", at, flipped)
                        .isInstanceOf(RingFormatException.class);
            }
            table.put(at, sound);
        }
        assertThat(reader.tryNext(record)).isEqualTo(ReadResult.READY);
    }

    @Test
    void shouldTellOfAPayloadThatExpiredBeforeItsDescriptor() {
        writer.appendInline(record, new byte[] {4, 5}, 0, 2);
        Records.stage(writer, 1);
        writer.commit();
        reader.seek(2);
        reader.tryNext(record);
        assertThat(reader.peek(record)).isEqualTo(ByteBuffer.wrap(Records.payloadOf(2)));
        assertThat(reader.check(record)).isTrue();

        Records.commitEach(writer, 40);

        assertThat(reader.check(record)).isFalse();
        assertThat(reader.copy(record, buffer)).isFalse();
        reader.seek(1);
        assertThat(reader.tryFull(record, buffer))
                .as("an inline payload never expires")
                .isEqualTo(ReadResult.READY);
        assertThat(buffer).startsWith(4, 5);
        assertThat(reader.tryFull(record, buffer)).isEqualTo(ReadResult.PAYLOAD_EXPIRED);
    }

    @Test
    void shouldReportASmallBufferAndStay() {
        Records.commitEach(writer, 1);

        assertThat(reader.tryFull(record, new byte[1])).isEqualTo(ReadResult.BUFFER_TOO_SMALL);
        assertThat(reader.tryFull(record, new byte[record.length()])).isEqualTo(ReadResult.READY);
        assertThat(record.seqno()).isEqualTo(1);
    }

    @Test
    void shouldRefuseARecordThatIsTooLargeAndGoOn() {
        assertThatThrownBy(() -> writer.append(record, new byte[1025], 0, 1025))
                .hasMessageContaining("at most 1024 bytes");

        Records.commitEach(writer, 1);
        assertThat(Records.readAll(ring)).isEqualTo(1);
    }

    @Test
    void shouldNeverResolveARecycledIdToTheWrongName() {
        writer.nameFlow(1, "first");
        Records.commitEach(writer, 2);
        assertThat(ring.flowNames().nameAt(1, 2)).isEqualTo("first");

        writer.nameFlow(1, "second");

        assertThat(ring.flowNames().nameAt(1, 2)).isNull();
        assertThat(ring.flowNames().nameAt(1, 3)).isEqualTo("second");
    }

    @Test
    void shouldWarnOfEveryCommitThatOverwritesAKeptRecord() {
        Random random = new Random(1);
        long kept = 0;
        int warnings = 0;
        for (int i = 0; i < 5000; i++) {
            int length = random.nextBoolean() ? random.nextInt(8) : random.nextInt(1025);
            if (writer.wouldOverwrite(kept, 1, length)) {
                kept = ring.headSeqno();
                warnings++;
            }
            writer.append(record, new byte[length], 0, length);
            writer.commit();
            assertThat(ring.floorSeqno()).isLessThanOrEqualTo(kept + 1);
        }
        assertThat(warnings).isBetween(100, 1000);
    }

    @Test
    @Timeout(60)
    void shouldNeverGiveATornRecordToAReaderThatIsBeingLapped() {
        AtomicBoolean reading = new AtomicBoolean(true);
        CompletableFuture<Void> writing = CompletableFuture.runAsync(() -> {
            while (reading.get()) {
                Records.commitEach(writer, 100);
            }
        });
        long reads = 0;
        long losses = 0;
        try {
            while (reads < 200_000 || losses < 100) {
                ReadResult result = reader.tryFull(record, buffer);
                if (result == ReadResult.READY) {
                    assertThat(Records.isRight(record, buffer)).isTrue();
                    reads++;
                } else if (result != ReadResult.NOT_READY) {
                    reader.seek(ring.floorSeqno());
                    losses++;
                }
            }
        } finally {
            reading.set(false);
            writing.join();
        }
    }
}

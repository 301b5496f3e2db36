package dev.kvstream.ring;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;

/** Records whose content follows from their seqno, so that any reader can check any of them. */
final class Records {
    static final int MAX_BYTES = 300;
    private static final int TAGGED = 0x80;

    private Records() {}

    static int lengthOf(long seqno) {
        return (int) (seqno * 37 % MAX_BYTES);
    }

    static byte[] payloadOf(long seqno) {
        byte[] payload = new byte[lengthOf(seqno)];
        for (int i = 0; i < payload.length; i++) {
            payload[i] = (byte) (seqno * 31 + i);
        }
        return payload;
    }

    /** Every other record has a tag, which readers that know nothing of tags must pass over. */
    static void stage(RingWriter writer, int count) {
        for (int i = 0; i < count; i++) {
            byte[] payload = payloadOf(writer.nextSeqno());
            Descriptor record = new Descriptor().type(1).sequence(writer.nextSeqno());
            if (writer.nextSeqno() % 2 == 0) {
                writer.appendTagged(record.flags(TAGGED), payload, 0, payload.length, -1);
            } else {
                writer.append(record, payload, 0, payload.length);
            }
        }
    }

    static void commitInline(RingWriter writer) {
        byte[] payload = payloadOf(writer.nextSeqno());
        writer.commitInline(new Descriptor().type(1).epochNanos(writer.nextSeqno()), payload, 0, payload.length);
    }

    static void commitEach(RingWriter writer, int count) {
        for (int i = 0; i < count; i++) {
            stage(writer, 1);
            writer.commit();
        }
    }

    /** An inline record has no sequence, so its time repeats its seqno. */
    static boolean hasRightFields(Descriptor record) {
        return (record.isInline() ? record.epochNanos() : record.sequence()) == record.seqno();
    }

    static boolean isRight(Descriptor record, byte[] buffer) {
        byte[] expected = payloadOf(record.seqno());
        return hasRightFields(record) && Arrays.equals(buffer, 0, record.length(), expected, 0, expected.length);
    }

    /** Reads from the floor until there is no more, checking each record, and returns the last seqno. */
    static long readAll(Ring ring) {
        RingReader reader = ring.newReader();
        Descriptor record = new Descriptor();
        byte[] buffer = new byte[MAX_BYTES];
        ReadResult result;
        while ((result = reader.tryFull(record, buffer)) == ReadResult.READY) {
            assertThat(isRight(record, buffer)).as("record %d", record.seqno()).isTrue();
        }
        assertThat(result).isEqualTo(ReadResult.NOT_READY);
        return reader.position() - 1;
    }
}

package dev.kvstream.log.frame;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RingWriter;
import java.util.zip.CRC32C;

/** A record that is not in a ring: one that is about to be appended, or one that was stored field by field. */
public final class FrameBuilder {
    long seqno;
    long timeNanos;
    int txnId;
    long sequence;
    long sourceSequence;
    int count;

    private final RecordType type;
    private final String stream;
    private byte[] payload = Frame.NO_BYTES;
    private byte[] keyNotes = Frame.NO_BYTES;
    private boolean hasSourceSequence;
    private boolean clears;
    private int format;
    private boolean hasPayloadChecksum;
    private int payloadChecksum;

    FrameBuilder(RecordType type, String stream) {
        this.type = type;
        this.stream = stream;
    }

    public RecordType type() {
        return type;
    }

    public String stream() {
        return stream;
    }

    public FrameBuilder seqno(long value) {
        seqno = value;
        return this;
    }

    public FrameBuilder timeNanos(long value) {
        timeNanos = value;
        return this;
    }

    public FrameBuilder txnId(int value) {
        txnId = value;
        return this;
    }

    public FrameBuilder sequence(long value) {
        sequence = value;
        return this;
    }

    public FrameBuilder sourceSequence(long value) {
        hasSourceSequence = true;
        sourceSequence = value;
        return this;
    }

    public FrameBuilder count(int value) {
        count = value;
        return this;
    }

    public FrameBuilder clears(boolean value) {
        clears = value;
        return this;
    }

    public FrameBuilder format(int value) {
        format = value;
        return this;
    }

    /** The frame keeps the array. */
    public FrameBuilder payload(byte[] value) {
        payload = value;
        hasPayloadChecksum = false;
        return this;
    }

    /** As {@link #payload(byte[])}, for a payload whose CRC32C is known already. */
    public FrameBuilder payload(byte[] value, int checksum) {
        payload = value;
        payloadChecksum = checksum;
        hasPayloadChecksum = true;
        return this;
    }

    public FrameBuilder keyNotes(byte[] value) {
        keyNotes = value;
        return this;
    }

    /** The payload's CRC32C. It is computed at most once. */
    public int payloadChecksum() {
        if (!hasPayloadChecksum) {
            CRC32C crc = new CRC32C();
            crc.update(payload);
            payload(payload, (int) crc.getValue());
        }
        return payloadChecksum;
    }

    /** The bytes that the record takes in the ring's payload buffer. */
    public int bodyLength() {
        return payload.length + (keyNotes.length == 0 ? 0 : keyNotes.length + Integer.BYTES);
    }

    public Frame build() {
        return new Frame(this, keyNotes.length == 0 ? payload : FrameLayout.bodyWithNotes(payload, keyNotes));
    }

    /** Stages the record in a ring, under the writer's next seqno. The descriptor is only scratch space. */
    public Frame stage(RingWriter writer, Descriptor descriptor, int flowId, int sourceId) {
        Frame frame = seqno(writer.nextSeqno()).build();
        frame.describe(descriptor).flowId(flowId).sourceId(sourceId);
        if (frame.hasKeyNotes()) {
            writer.append(descriptor, frame.bytes, 0, frame.bodyLength);
        } else {
            writer.append(descriptor, payload, 0, payload.length, payloadChecksum());
        }
        return frame;
    }

    int flags() {
        return (hasSourceSequence ? FrameLayout.HAS_SOURCE_SEQUENCE : 0)
                | (clears ? FrameLayout.CLEARS : 0)
                | (keyNotes.length == 0 ? 0 : FrameLayout.HAS_NOTES)
                | format << FrameLayout.FORMAT_SHIFT;
    }
}

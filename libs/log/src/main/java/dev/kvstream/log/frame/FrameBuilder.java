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
    long scopeId = Frame.NO_SCOPE;

    private final RecordType type;
    private final String stream;
    private byte[] payload = Frame.NO_BYTES;
    private byte[] keyNotes = Frame.NO_BYTES;
    private byte[] tokenHashes = Frame.NO_BYTES;
    private boolean hashesTokens;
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

    /** The scope's unsigned id, or {@link Frame#NO_SCOPE}. */
    public FrameBuilder scopeId(long value) {
        scopeId = value;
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

    /** Whether the batch's stream hashes its tokens. */
    public FrameBuilder hashesTokens(boolean value) {
        hashesTokens = value;
        return this;
    }

    /** With {@link #hashesTokens}, any but an empty value marks the payload as a batch whose tokens were taken out. */
    public FrameBuilder tokenHashes(byte[] value) {
        tokenHashes = value;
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
        return payload.length + (hasNotes() ? keyNotes.length + tokenHashesLength() + Integer.BYTES : 0);
    }

    public Frame build() {
        if (!hasNotes()) {
            return new Frame(this, payload);
        }
        byte[] notes = hashesTokens ? FrameLayout.withTrailer(keyNotes, tokenHashes) : keyNotes;
        return new Frame(this, FrameLayout.withTrailer(payload, notes));
    }

    /** Stages the record in a ring, under the writer's next seqno. The descriptor is only scratch space. */
    public Frame stage(RingWriter writer, Descriptor descriptor, int flowId, int sourceId) {
        Frame frame = seqno(writer.nextSeqno()).build();
        frame.describe(descriptor).flowId(flowId).sourceId(sourceId);
        if (!frame.hasScope()) {
            writer.append(descriptor, frame.bytes, 0, frame.bodyLength);
        } else if (hasNotes()) {
            writer.appendTagged(tagged(descriptor), frame.bytes, 0, frame.bodyLength, (int) scopeId);
        } else {
            writer.appendTagged(tagged(descriptor), payload, 0, payload.length, payloadChecksum(), (int) scopeId);
        }
        return frame;
    }

    private static Descriptor tagged(Descriptor descriptor) {
        return descriptor.flags(descriptor.flags() | FrameLayout.HAS_SCOPE);
    }

    int flags() {
        return (hasSourceSequence ? FrameLayout.HAS_SOURCE_SEQUENCE : 0)
                | (clears ? FrameLayout.CLEARS : 0)
                | (hasNotes() ? FrameLayout.HAS_NOTES : 0)
                | (hashesTokens ? FrameLayout.HASHES_TOKENS : 0)
                | format << FrameLayout.FORMAT_SHIFT;
    }

    private boolean hasNotes() {
        return keyNotes.length > 0 || (hashesTokens && tokenHashes.length > 0);
    }

    private int tokenHashesLength() {
        return hashesTokens ? tokenHashes.length + Integer.BYTES : 0;
    }
}

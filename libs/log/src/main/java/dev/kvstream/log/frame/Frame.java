package dev.kvstream.log.frame;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RingReader;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One record of a partition's log: its descriptor's fields, and its body where that lies. The bytes are shared. */
public final class Frame {
    /** The {@link #scopeId} of a record that belongs to no stream, or that an earlier release wrote. */
    public static final long NO_SCOPE = RingReader.NO_TAG;

    /** In the place of an offset, for a frame whose array holds only its body. */
    static final int NOT_ENCODED = -1;

    static final byte[] NO_BYTES = new byte[0];

    final byte[] bytes;

    /** Where the whole frame starts in the array, as {@link FrameLayout} has it. */
    final int encodedOffset;

    final int bodyOffset;
    final int bodyLength;

    private final long seqno;
    private final RecordType type;
    private final String stream;
    private final long timeNanos;
    private final int txnId;
    private final long sequence;
    private final long sourceSequence;
    private final int count;
    private final int flags;
    private final long scopeId;

    Frame(
            Descriptor descriptor,
            String stream,
            long scopeId,
            byte[] bytes,
            int encodedOffset,
            int bodyOffset,
            int bodyLength) {
        this.bytes = bytes;
        this.encodedOffset = encodedOffset;
        this.bodyOffset = bodyOffset;
        this.bodyLength = bodyLength;
        this.seqno = descriptor.seqno();
        this.type = RecordType.ofId(descriptor.type());
        this.stream = stream;
        this.timeNanos = descriptor.epochNanos();
        this.txnId = descriptor.txnId();
        this.sequence = descriptor.sequence();
        this.sourceSequence = descriptor.sourceSequence();
        this.count = descriptor.count();
        this.flags = descriptor.flags() & ~FrameLayout.HAS_SCOPE & ~(bodyLength == 0 ? FrameLayout.HAS_NOTES : 0);
        this.scopeId = scopeId;
    }

    Frame(FrameBuilder fields, byte[] body) {
        this.bytes = body;
        this.encodedOffset = NOT_ENCODED;
        this.bodyOffset = 0;
        this.bodyLength = body.length;
        this.seqno = fields.seqno;
        this.type = fields.type();
        this.stream = fields.stream();
        this.timeNanos = fields.timeNanos;
        this.txnId = fields.txnId;
        this.sequence = fields.sequence;
        this.sourceSequence = fields.sourceSequence;
        this.count = fields.count;
        this.flags = fields.flags();
        this.scopeId = fields.scopeId;
    }

    /** The stream is empty for a record of the partition as a whole. */
    public static FrameBuilder builder(RecordType type, String stream) {
        return new FrameBuilder(type, stream);
    }

    /** A copy that can be appended to another ring. */
    public FrameBuilder toBuilder() {
        FrameBuilder copy = builder(type, stream)
                .seqno(seqno)
                .timeNanos(timeNanos)
                .scopeId(scopeId)
                .txnId(txnId)
                .sequence(sequence)
                .count(count)
                .clears(clears())
                .format(format())
                .payload(payload())
                .keyNotes(keyNotes())
                .hashesTokens(hashesTokens())
                .tokenHashes(tokenHashes());
        return hasSourceSequence() ? copy.sourceSequence(sourceSequence) : copy;
    }

    public long seqno() {
        return seqno;
    }

    public RecordType type() {
        return type;
    }

    public boolean isBatch() {
        return type == RecordType.BATCH;
    }

    /** Empty for a record of the partition as a whole. */
    public String stream() {
        return stream;
    }

    public boolean hasScope() {
        return scopeId != NO_SCOPE;
    }

    /** The unsigned id of the scope that the record was written for, or {@link #NO_SCOPE}. */
    public long scopeId() {
        return scopeId;
    }

    /** When the record was appended, in Unix nanoseconds. It never decreases along a log. */
    public long timeNanos() {
        return timeNanos;
    }

    /** Shared by records that were committed together; 0 for a record on its own. */
    public int txnId() {
        return txnId;
    }

    /** A batch's number in its stream. For a stream's other records, the number of its next batch. */
    public long sequence() {
        return sequence;
    }

    public boolean hasSourceSequence() {
        return (flags & FrameLayout.HAS_SOURCE_SEQUENCE) != 0;
    }

    /** The source's own number for a batch that came from a source. */
    public long sourceSequence() {
        return sourceSequence;
    }

    /** The number of events in a batch. */
    public int count() {
        return count;
    }

    /** Whether the batch holds an event that clears its stream. */
    public boolean clears() {
        return (flags & FrameLayout.CLEARS) != 0;
    }

    /** The id of the {@code EventFormat} in which the batch's engine writes its events. */
    public int format() {
        return flags >> FrameLayout.FORMAT_SHIFT & FrameLayout.FORMAT_MASK;
    }

    public int payloadLength() {
        return hasNotes() ? FrameLayout.payloadEnd(body()) - bodyOffset : bodyLength;
    }

    /** The payload in place, from the buffer's position to its limit. Do not change it. */
    public ByteBuffer payloadBuffer() {
        return ByteBuffer.wrap(bytes, bodyOffset, payloadLength());
    }

    /** The payload's own array if it has one, and otherwise a copy. Do not change it. */
    public byte[] payload() {
        int length = payloadLength();
        return length == bytes.length ? bytes : Arrays.copyOfRange(bytes, bodyOffset, bodyOffset + length);
    }

    public boolean hasKeyNotes() {
        return hasNotes() && keyNotesEnd() > bodyOffset + payloadLength();
    }

    /** What was known of the batch's Mooncake keys when it was appended, for outputs that convert it. */
    public byte[] keyNotes() {
        return hasKeyNotes() ? Arrays.copyOfRange(bytes, bodyOffset + payloadLength(), keyNotesEnd()) : NO_BYTES;
    }

    /** Whether the batch's stream hashed its tokens when the batch was appended, so that history must not have them. */
    public boolean hashesTokens() {
        return (flags & FrameLayout.HASHES_TOKENS) != 0;
    }

    /** Whether the batch had tokens or salts that its payload now lacks, as it does once it has been in history. */
    public boolean tokensWithheld() {
        return hashesTokens() && hasNotes() && keyNotesEnd() < tokenHashesEnd();
    }

    /** The keyed hashes that stand for the withheld tokens, in the index library's format. Empty unless they are withheld. */
    public byte[] tokenHashes() {
        return tokensWithheld() ? Arrays.copyOfRange(bytes, keyNotesEnd(), tokenHashesEnd()) : NO_BYTES;
    }

    /** The bytes that the frame takes on the wire and in a segment. */
    public int encodedLength() {
        return encodedOffset == NOT_ENCODED
                ? FrameLayout.NAME_OFFSET + stream.getBytes(UTF_8).length + bodyLength
                : bodyOffset + bodyLength - encodedOffset;
    }

    /** Frames are equal if they are the same record, wherever their bytes lie. */
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Frame that && fields().equals(that.fields()) && body().equals(that.body());
    }

    @Override
    public int hashCode() {
        return Long.hashCode(seqno);
    }

    @Override
    public String toString() {
        return fields() + " with " + bodyLength + " bytes";
    }

    /** Sets a descriptor to this frame's fields. Those that only a ring gives, such as the checksum, are zero. */
    Descriptor describe(Descriptor descriptor) {
        return descriptor
                .clear()
                .seqno(seqno)
                .type(type.id())
                .flags(flags)
                .length(bodyLength)
                .txnId(txnId)
                .epochNanos(timeNanos)
                .sequence(sequence)
                .sourceSequence(sourceSequence)
                .count(count);
    }

    private boolean hasNotes() {
        return (flags & FrameLayout.HAS_NOTES) != 0;
    }

    private int keyNotesEnd() {
        int notesEnd = bodyOffset + bodyLength - Integer.BYTES;
        return hashesTokens() ? FrameLayout.payloadEnd(body().limit(notesEnd)) : notesEnd;
    }

    private int tokenHashesEnd() {
        return bodyOffset + bodyLength - 2 * Integer.BYTES;
    }

    private ByteBuffer body() {
        return ByteBuffer.wrap(bytes, bodyOffset, bodyLength);
    }

    private List<Object> fields() {
        return List.of(seqno, type, stream, timeNanos, txnId, sequence, sourceSequence, count, flags, scopeId);
    }
}

package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.memory.Upload;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.netty.buffer.ByteBuf;
import io.vertx.core.buffer.Buffer;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Splits the body of a call into its messages, within the {@link RequestMemory}. A fault of the body is thrown as a
 * refusal. Each message is preceded by:
 *
 * <pre>| compressed: u8 | length: big-endian u32 |</pre>
 */
final class MessageReader {
    static final int PREFIX_BYTES = 5;

    /** What became of one message. */
    sealed interface Outcome {}

    /** Whoever takes the message must release its reservation. */
    record Received(ByteString bytes, RequestMemory.Reservation reservation) implements Outcome {}

    /** There was no room for the message. The reader skips what is left of it. */
    record Refused(RefusedException cause) implements Outcome {}

    private final int maxBytes;
    private final RequestMemory memory;
    private final Executor loop;
    private final Consumer<RefusedException> onUploadEnded;
    private final Queue<ByteBuf> chunks = new ArrayDeque<>(2);
    private int prefixBytes;
    private long length;
    private int takenBytes;
    private @Nullable Upload upload;
    private boolean skipping;
    private boolean single;

    /** The listener is told, on the loop, when the current message has timed out or lost its room, and is skipped. */
    MessageReader(int maxBytes, RequestMemory memory, Executor loop, Consumer<RefusedException> onUploadEnded) {
        this.maxBytes = maxBytes;
        this.memory = memory;
        this.loop = loop;
        this.onUploadEnded = onUploadEnded;
    }

    /** Messages may share the chunk's array. That is safe because Vert.x copies each DATA frame to a new one. */
    @SuppressWarnings("deprecation") // Vert.x 4 has no other way to reach a buffer's array.
    void add(Buffer chunk) {
        if (chunk.length() > 0) {
            chunks.add(chunk.getByteBuf());
        }
    }

    /**
     * Declares that the body has one message. Its upload then lasts from now until {@link #finishSingle}, so the call can
     * time out before and after the message too.
     */
    void startSingle() {
        single = true;
        startUpload().expect(-1);
    }

    /** Returns the one message, once the body has ended. */
    Received finishSingle() {
        if (upload == null || !hasWholeMessage()) {
            throw cutShort();
        }
        return finishUpload(upload);
    }

    static RefusedException cutShort() {
        return new RefusedException(ErrorCode.INVALID_ARGUMENT, "The call ended before its message did");
    }

    /** Whether there are bytes that {@link #next} has not looked at. */
    boolean hasUnread() {
        return !chunks.isEmpty();
    }

    boolean isWithinMessage() {
        return prefixBytes > 0;
    }

    /** Returns the next message's outcome, or null if more must arrive first. */
    @Nullable
    Outcome next() {
        Outcome outcome = null;
        while (outcome == null && !chunks.isEmpty()) {
            if (hasWholeMessage()) {
                throw new RefusedException(ErrorCode.INVALID_ARGUMENT, "The call has more than one message");
            }
            ByteBuf chunk = chunks.element();
            outcome = readPrefix(chunk) ? readBody(chunk) : null;
            if (!chunk.isReadable()) {
                chunks.remove();
            }
        }
        return outcome;
    }

    /** Drops everything that the reader holds. */
    void close() {
        chunks.clear();
        skipMessage();
    }

    /** Returns whether the prefix is complete. */
    private boolean readPrefix(ByteBuf chunk) {
        for (; prefixBytes < PREFIX_BYTES && chunk.isReadable(); prefixBytes++) {
            length = length << Byte.SIZE | chunk.readUnsignedByte();
            if (prefixBytes == 0 && length != 0) {
                throw new RefusedException(ErrorCode.UNIMPLEMENTED, "Requests must not be compressed");
            }
        }
        if (prefixBytes == PREFIX_BYTES && length > maxBytes) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, "A message of " + length + " bytes is over the limit of " + maxBytes);
        }
        return prefixBytes == PREFIX_BYTES;
    }

    private @Nullable Outcome readBody(ByteBuf chunk) {
        int count = (int) Math.min(chunk.readableBytes(), length - takenBytes);
        int end = chunk.readerIndex() + count;
        takenBytes += count;
        Outcome outcome;
        try {
            outcome = skipping ? null : collect(chunk, count);
        } catch (RefusedException e) {
            skipMessage();
            outcome = new Refused(e);
        }
        chunk.readerIndex(end);
        if (takenBytes == length && !single) {
            prefixBytes = 0;
            length = 0;
            takenBytes = 0;
            skipping = false;
        }
        return outcome;
    }

    private @Nullable Received collect(ByteBuf chunk, int count) {
        if (upload == null && count == length && chunk.hasArray()) {
            int offset = chunk.arrayOffset() + chunk.readerIndex();
            return new Received(
                    UnsafeByteOperations.unsafeWrap(chunk.array(), offset, count),
                    memory.reserve(Math.max(count, StreamedRequests.MIN_RESERVED_BYTES)));
        }
        Upload current = upload == null ? startUpload() : upload;
        if (takenBytes == count) {
            current.expect((int) length);
        }
        current.add(chunk, count);
        return takenBytes == length && !single ? finishUpload(current) : null;
    }

    private Upload startUpload() {
        upload = new Upload(memory, cause -> loop.execute(() -> endUpload(cause)));
        return upload;
    }

    private Received finishUpload(Upload finished) {
        Received received = new Received(UnsafeByteOperations.unsafeWrap(finished.finish()), finished.reservation());
        upload = null;
        return received;
    }

    private boolean hasWholeMessage() {
        return prefixBytes == PREFIX_BYTES && takenBytes == length;
    }

    /** The reader may have learned of the end by itself, and moved on to another message. */
    private void endUpload(RefusedException cause) {
        if (upload != null && upload.hasBeenEnded()) {
            skipMessage();
            onUploadEnded.accept(cause);
        }
    }

    private void skipMessage() {
        if (upload != null) {
            upload.reservation().release();
        }
        upload = null;
        skipping = true;
    }
}

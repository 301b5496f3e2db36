package dev.kvstream.gateway.grpc.server;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.AliasingMarshaller;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Passes a call's request messages to its listener, no faster than the handler asks for them. While bytes wait that
 * nobody has asked for, the HTTP/2 stream is paused, so the client's window closes. A call with one request is given it
 * only when the client has ended the call's body.
 */
final class InboundMessages<Q> implements StreamedRequests {
    /** A message of up to 16 MiB stays below this unless it consists of empty fields. */
    private static final long MAX_DECODED_BYTES = 160 << 20;

    private final Context loop = Vertx.currentContext();
    private final HttpServerRequest request;
    private final MethodDescriptor<Q, ?> method;
    private final CallLimits limits;
    private final Consumer<RuntimeException> abort;
    private final MessageReader reader;
    private final AliasingMarshaller<Q> marshaller;
    private final boolean expectsOne;
    private ServerCall.@Nullable Listener<Q> listener;
    private @Nullable Consumer<RefusedException> onRefused;
    /** That of the message which was delivered last, unless it has been released or the handler has taken it. */
    private RequestMemory.@Nullable Reservation reservation;

    /** It is set while the stream is paused. */
    private HeldBackCalls.@Nullable Hold hold;

    private long demand;
    private boolean delivering;
    private boolean bodyEnded;

    /** A failure outside the methods of this class, such as a timeout, goes to {@code abort}. */
    InboundMessages(
            HttpServerRequest request,
            MethodDescriptor<Q, ?> method,
            CallLimits limits,
            Consumer<RuntimeException> abort) {
        this.request = request;
        this.method = method;
        this.limits = limits;
        this.abort = abort;
        this.reader = new MessageReader(limits.maxMessageBytes(), limits.requests(), this::runLater, this::endUpload);
        this.marshaller = new AliasingMarshaller<>(method.getRequestMarshaller());
        this.expectsOne = method.getType().clientSendsOneMessage();
    }

    void start(ServerCall.Listener<Q> listener) {
        this.listener = listener;
        if (expectsOne) {
            reader.startSingle();
        }
    }

    /** The listener is told nothing more, and the call's memory is released. */
    void stop() {
        listener = null;
        reader.close();
        releaseReservation();
        releaseHold();
    }

    void add(Buffer chunk) {
        reader.add(chunk);
        deliver();
    }

    void end() {
        bodyEnded = true;
        deliver();
    }

    void request(int messages) {
        demand += messages;
        deliver();
    }

    @Override
    public RequestMemory.Reservation takeReservation() {
        RequestMemory.Reservation taken = requireNonNull(reservation);
        reservation = null;
        return taken;
    }

    @Override
    public void onRefused(Consumer<RefusedException> listener) {
        onRefused = listener;
    }

    @Override
    public boolean isCrowded() {
        return limits.requests().isCrowded();
    }

    /** A listener that asks for more while it is being called is served by the loop that called it. */
    private void deliver() {
        if (delivering) {
            return;
        }
        delivering = true;
        while (listener != null && demand > 0 && reader.hasUnread()) {
            take(reader.next(), listener);
        }
        delivering = false;
        if (listener == null) {
            return;
        }
        if (!bodyEnded) {
            setPaused(reader.hasUnread());
        } else if (!reader.hasUnread()) {
            halfClose(listener);
        }
    }

    private void take(MessageReader.@Nullable Outcome outcome, ServerCall.Listener<Q> target) {
        if (outcome instanceof MessageReader.Refused refused) {
            deliverRefusal(refused.cause());
        } else if (outcome instanceof MessageReader.Received received) {
            deliverMessage(received, target);
            releaseReservation();
        }
    }

    private void deliverMessage(MessageReader.Received received, ServerCall.Listener<Q> target) {
        reservation = received.reservation();
        Q message;
        try {
            reserveDecoded(received);
            message = marshaller.parse(received.bytes());
        } catch (IOException e) {
            throw new RefusedException(
                    ErrorCode.INVALID_ARGUMENT, "The message is not valid protobuf: " + e.getMessage());
        } catch (RefusedException e) {
            deliverRefusal(e);
            return;
        }
        demand--;
        target.onMessage(message);
    }

    /** The objects of a small message are few enough to go uncounted, since each event loop parses one at a time. */
    private void reserveDecoded(MessageReader.Received received) throws IOException {
        int size = received.bytes().size();
        if (size <= RequestMemory.SMALL_BYTES) {
            return;
        }
        long decoded = DecodedSize.of(requestType(), received.bytes());
        if (decoded > MAX_DECODED_BYTES) {
            throw new RefusedException(
                    ErrorCode.OUT_OF_RANGE,
                    "The message has so many fields that it would take over " + (MAX_DECODED_BYTES >> 20)
                            + " MiB of memory; send it in parts");
        }
        if (decoded > RequestMemory.SMALL_BYTES) {
            received.reservation()
                    .resize(Math.min(size + decoded, limits.requests().maxLargeBytes()), true);
        }
    }

    private Descriptor requestType() {
        Object prototype =
                ((MethodDescriptor.PrototypeMarshaller<Q>) method.getRequestMarshaller()).getMessagePrototype();
        return ((Message) requireNonNull(prototype)).getDescriptorForType();
    }

    /** A client that has stalled within a message can send nothing more, so a timeout always ends the call. */
    private void deliverRefusal(RefusedException cause) {
        if (onRefused == null || cause.code() == ErrorCode.DEADLINE_EXCEEDED) {
            throw cause;
        }
        demand--;
        onRefused.accept(cause);
    }

    private void endUpload(RefusedException cause) {
        try {
            deliverRefusal(cause);
        } catch (RuntimeException e) {
            abort.accept(e);
        }
    }

    private void setPaused(boolean pause) {
        if (pause && hold == null) {
            hold = limits.heldBackCalls().add(cause -> runLater(() -> abort.accept(cause)));
            request.pause();
        } else if (hold != null && !pause) {
            releaseHold();
            request.resume();
        }
    }

    private void releaseHold() {
        if (hold != null) {
            hold.release();
            hold = null;
        }
    }

    /** A unary call's request stays reserved until it is answered. A follow could keep its room for ever, so it does not. */
    private void halfClose(ServerCall.Listener<Q> last) {
        listener = null;
        if (expectsOne) {
            deliverMessage(reader.finishSingle(), last);
        } else if (reader.isWithinMessage()) {
            throw MessageReader.cutShort();
        }
        last.onHalfClose();
        if (!method.getType().serverSendsOneMessage()) {
            releaseReservation();
        }
    }

    private void releaseReservation() {
        if (reservation != null) {
            takeReservation().release();
        }
    }

    private void runLater(Runnable task) {
        loop.runOnContext(ignored -> task.run());
    }
}

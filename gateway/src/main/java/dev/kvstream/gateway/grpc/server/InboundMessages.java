package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.AliasingMarshaller;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import org.jspecify.annotations.Nullable;

/**
 * Passes a call's request messages to its listener, no faster than the handler asks for them. While bytes wait that
 * nobody has asked for, the HTTP/2 stream is paused, so the client's window closes.
 */
final class InboundMessages<Q> {
    private final HttpServerRequest request;
    private final MessageReader reader;
    private final AliasingMarshaller<Q> marshaller;
    private final boolean expectsOne;
    private ServerCall.@Nullable Listener<Q> listener;
    private long demand;
    private long delivered;
    private boolean delivering;
    private boolean paused;
    private boolean bodyEnded;

    InboundMessages(HttpServerRequest request, MethodDescriptor<Q, ?> method, int maxBytes) {
        this.request = request;
        this.reader = new MessageReader(maxBytes);
        this.marshaller = new AliasingMarshaller<>(method.getRequestMarshaller());
        this.expectsOne = method.getType().clientSendsOneMessage();
    }

    void start(ServerCall.Listener<Q> listener) {
        this.listener = listener;
    }

    /** The listener is told nothing more. */
    void stop() {
        listener = null;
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

    /** A listener that asks for more while it is being called is served by the loop that called it. */
    private void deliver() {
        if (delivering) {
            return;
        }
        delivering = true;
        while (listener != null && demand > 0 && reader.hasUnread()) {
            if (expectsOne && delivered > 0) {
                throw refuse("The call has more than one message");
            }
            ByteString message = reader.next();
            if (message != null) {
                demand--;
                delivered++;
                listener.onMessage(parse(message));
            }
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

    private void setPaused(boolean pause) {
        if (pause != paused) {
            paused = pause;
            if (pause) {
                request.pause();
            } else {
                request.resume();
            }
        }
    }

    private void halfClose(ServerCall.Listener<Q> last) {
        if (reader.isWithinMessage() || (expectsOne && delivered == 0)) {
            throw refuse("The call ended before its message did");
        }
        stop();
        last.onHalfClose();
    }

    private Q parse(ByteString message) {
        try {
            return marshaller.parse(message);
        } catch (InvalidProtocolBufferException e) {
            throw refuse("The message is not valid protobuf: " + e.getMessage());
        }
    }

    private static RefusedException refuse(String fault) {
        return new RefusedException(ErrorCode.INVALID_ARGUMENT, fault);
    }
}

package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.MessageLite;
import dev.kvstream.gateway.memory.ResponseWriter;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.ServiceChannels;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerMethodDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.handler.codec.http2.Http2Error;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.net.impl.ConnectionBase;
import io.vertx.ext.web.RoutingContext;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A gRPC call of any kind on one HTTP/2 stream. Only the stream's event loop may use it. */
final class HttpCall<Q, R> extends ServerCall<Q, R> {
    private static final long NO_TIMER = -1;
    private static final long LAST_BYTES_MS = 5000;

    private enum Phase {
        OPEN,
        /** The handler has closed the call. */
        COMPLETED,
        /** The call ended without the handler: the caller left, the deadline passed, or something threw. */
        CANCELLED
    }

    private final ServerMethodDefinition<Q, R> method;
    private final RoutingContext context;
    private final HttpServerResponse response;
    private final InboundMessages<Q> inbound;
    private final ResponseWriter writer;
    private Listener<Q> listener = new Listener<>() {};
    private Phase phase = Phase.OPEN;
    private long deadlineTimer = NO_TIMER;
    private boolean hasHeaders;
    /** A unary call's answer, which goes out together with its headers and status. */
    private @Nullable Buffer answer;

    HttpCall(ServerMethodDefinition<Q, R> method, RoutingContext context, CallLimits limits) {
        this.method = method;
        this.context = context;
        this.response = context.response();
        this.inbound = new InboundMessages<>(context.request(), method.getMethodDescriptor(), limits, this::abort);
        this.writer = new ResponseWriter(limits.responses(), context);
    }

    void start() {
        if (response.closed()) {
            return;
        }
        response.putHeader("content-type", GrpcHeaders.MEDIA_TYPE);
        context.addEndHandler(ended -> cancel());
        context.request()
                .handler(this::onData)
                .endHandler(ended -> guard(inbound::end))
                .exceptionHandler(failure -> cancel())
                .resume();
        guard(this::startDeadline);
        guard(this::startHandler);
    }

    @Override
    public void request(int messages) {
        try {
            inbound.request(messages);
        } catch (RuntimeException e) {
            abort(e);
        }
    }

    @Override
    public void sendHeaders(Metadata headers) {
        if (phase == Phase.OPEN) {
            hasHeaders = true;
            GrpcHeaders.putMetadata(response.headers(), headers);
            if (!answersOnce()) {
                response.writeHead();
            }
        }
    }

    @Override
    public void sendMessage(R message) {
        sizeWrites(((MessageLite) message).getSerializedSize());
        if (phase != Phase.OPEN) {
            return;
        }
        Buffer framed = MessageWriter.frame((MessageLite) message);
        if (answersOnce()) {
            answer = framed;
        } else {
            writer.write(framed);
        }
    }

    @Override
    public boolean isReady() {
        return phase == Phase.OPEN && !response.writeQueueFull();
    }

    @Override
    public void close(Status status, Metadata trailers) {
        if (moveTo(Phase.COMPLETED)) {
            endResponse(status, trailers);
            listener.onComplete();
        }
    }

    @Override
    public boolean isCancelled() {
        return phase == Phase.CANCELLED;
    }

    @Override
    public MethodDescriptor<Q, R> getMethodDescriptor() {
        return method.getMethodDescriptor();
    }

    private void startDeadline() {
        String timeout = context.request().getHeader("grpc-timeout");
        if (timeout == null) {
            return;
        }
        long timeoutMs = GrpcHeaders.timeoutMs(timeout);
        if (timeoutMs == 0) {
            expire();
        } else {
            deadlineTimer = context.vertx().setTimer(timeoutMs, timer -> expire());
        }
    }

    private void startHandler() {
        Vertx.currentContext().putLocal(StreamedRequests.class, inbound);
        listener = method.getServerCallHandler()
                .startCall(this, GrpcHeaders.toMetadata(context.request().headers()));
        if (phase == Phase.OPEN) {
            inbound.start(listener);
            response.drainHandler(drained -> guard(listener::onReady));
            if (isReady()) {
                listener.onReady();
            }
        } else if (phase == Phase.COMPLETED) {
            listener.onComplete();
        }
    }

    private void onData(Buffer chunk) {
        try {
            if (phase == Phase.OPEN) {
                inbound.add(chunk);
            }
        } catch (RuntimeException e) {
            abort(e);
        }
    }

    private void guard(Runnable work) {
        try {
            if (phase == Phase.OPEN) {
                work.run();
            }
        } catch (RuntimeException e) {
            abort(e);
        }
    }

    private void expire() {
        abort(new ServiceException(ErrorCode.DEADLINE_EXCEEDED, "The call's deadline has passed"));
    }

    /** Tells the caller of the failure, and cancels the handler. */
    private void abort(RuntimeException failure) {
        StatusRuntimeException error = Statuses.toStatus(failure);
        if (moveTo(Phase.CANCELLED)) {
            answer = null;
            endResponse(error.getStatus(), Objects.requireNonNullElseGet(error.getTrailers(), Metadata::new));
            listener.onCancel();
            if (!context.request().isEnded()) {
                context.vertx().setTimer(LAST_BYTES_MS, timer -> resetIfStillSending());
            }
        }
    }

    /** A client that neither ends nor cancels its side of a failed call would otherwise keep the stream for ever. */
    private void resetIfStillSending() {
        if (!context.request().isEnded() && !response.closed()) {
            response.reset(Http2Error.NO_ERROR.code());
        }
    }

    /** The caller has cancelled, or its connection has ended. */
    private void cancel() {
        if (moveTo(Phase.CANCELLED)) {
            listener.onCancel();
        }
    }

    /** Returns false if the call has already ended. */
    private boolean moveTo(Phase end) {
        if (phase != Phase.OPEN) {
            return false;
        }
        phase = end;
        inbound.stop();
        if (deadlineTimer != NO_TIMER) {
            context.vertx().cancelTimer(deadlineTimer);
        }
        return true;
    }

    private void endResponse(Status status, Metadata trailers) {
        response.drainHandler(null);
        MultiMap fields = hasHeaders ? response.trailers() : response.headers();
        GrpcHeaders.putMetadata(fields, trailers);
        GrpcHeaders.putStatus(fields, status);
        if (answer == null) {
            response.end();
        } else {
            response.end(answer);
        }
    }

    private boolean answersOnce() {
        return getMethodDescriptor().getType().serverSendsOneMessage();
    }

    /** A large message leaves in large writes. Otherwise they stay small, since a stalled connection keeps one in memory. */
    private void sizeWrites(int messageBytes) {
        ((ConnectionBase) context.request().connection())
                .channel()
                .config()
                .setWriteBufferWaterMark(
                        messageBytes >= ServiceChannels.WRITE_SIZE.low()
                                ? ServiceChannels.WRITE_SIZE
                                : WriteBufferWaterMark.DEFAULT);
    }
}

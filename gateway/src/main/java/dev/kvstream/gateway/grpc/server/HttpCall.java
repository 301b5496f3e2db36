package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.MessageLite;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerMethodDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.netty.buffer.Unpooled;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A gRPC call with one request, on its HTTP/2 stream's event loop. */
final class HttpCall<Q, R> extends ServerCall<Q, R> {
    private final ServerMethodDefinition<Q, R> method;
    private final RoutingContext context;
    private final HttpServerResponse response;
    private final RequestMessage request;
    private @Nullable Listener<Q> listener;

    /** A unary call's answer, which goes out together with its status. */
    private @Nullable Buffer answer;

    private boolean closed;
    private boolean cancelled;

    HttpCall(ServerMethodDefinition<Q, R> method, RoutingContext context, int maxRequestBytes) {
        this.method = method;
        this.context = context;
        this.response = context.response();
        this.request = new RequestMessage(maxRequestBytes);
    }

    void start() {
        if (response.closed()) {
            return;
        }
        context.addEndHandler(ended -> leave());
        context.request()
                .handler(chunk -> guard(() -> request.add(chunk)))
                .endHandler(ended -> guard(this::invoke))
                .exceptionHandler(failure -> leave())
                .resume();
    }

    @Override
    public void request(int messages) {}

    @Override
    public void sendHeaders(Metadata headers) {
        if (!closed) {
            response.putHeader("content-type", Denials.GRPC_TYPE);
        }
    }

    @Override
    public void sendMessage(R message) {
        if (closed) {
            return;
        }
        Buffer framed = frame((MessageLite) message);
        if (getMethodDescriptor().getType().serverSendsOneMessage()) {
            answer = framed;
        } else {
            response.write(framed);
        }
    }

    @Override
    public boolean isReady() {
        return !closed && !response.writeQueueFull();
    }

    /** Of the trailers, it sends those that are text. */
    @Override
    public void close(Status status, Metadata trailers) {
        if (closed) {
            return;
        }
        closed = true;
        response.drainHandler(null);
        MultiMap fields = response.headWritten() || answer != null
                ? response.trailers()
                : response.headers().set("content-type", Denials.GRPC_TYPE);
        Denials.putStatus(fields, status);
        for (String name : trailers.keys()) {
            if (!name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                fields.add(name, trailers.getAll(Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER)));
            }
        }
        if (answer == null) {
            response.end();
        } else {
            response.end(answer);
        }
    }

    @Override
    public boolean isCancelled() {
        return cancelled;
    }

    @Override
    public MethodDescriptor<Q, R> getMethodDescriptor() {
        return method.getMethodDescriptor();
    }

    private void invoke() {
        Q message = request.parse(getMethodDescriptor().getRequestMarshaller());
        Listener<Q> started = method.getServerCallHandler().startCall(this, new Metadata());
        listener = started;
        response.drainHandler(drained -> guard(started::onReady));
        started.onMessage(message);
        started.onHalfClose();
    }

    /** The caller has cancelled, or its connection has ended. */
    private void leave() {
        if (!closed) {
            closed = true;
            cancelled = true;
            Optional.ofNullable(listener).ifPresent(Listener::onCancel);
        }
    }

    private void guard(Runnable work) {
        try {
            if (!closed) {
                work.run();
            }
        } catch (RuntimeException e) {
            StatusRuntimeException failure = Statuses.toStatus(e);
            close(failure.getStatus(), Objects.requireNonNullElseGet(failure.getTrailers(), Metadata::new));
        }
    }

    @SuppressWarnings("deprecation") // Vert.x 4 has no other way to wrap an array without a copy
    private static Buffer frame(MessageLite message) {
        int size = message.getSerializedSize();
        byte[] framed = new byte[RequestMessage.PREFIX_BYTES + size];
        ByteBuffer.wrap(framed).putInt(1, size);
        try {
            message.writeTo(CodedOutputStream.newInstance(framed, RequestMessage.PREFIX_BYTES, size));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return Buffer.buffer(Unpooled.wrappedBuffer(framed));
    }
}

package dev.kvstream.service;

import io.grpc.Status;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.impl.HttpServerRequestInternal;
import io.vertx.core.http.impl.HttpServerRequestWrapper;
import io.vertx.ext.web.Router;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.util.Objects;
import org.eclipse.microprofile.config.inject.ConfigProperty;
import org.jspecify.annotations.Nullable;

/**
 * Hands Vert.x's gRPC server each message in one piece. Given it in HTTP/2 frames, version 4.5 copies all that it has
 * at every frame, and takes half a minute over 16 MiB. Compressed requests are refused, since it inflates them without
 * bound.
 */
@Singleton
final class WholeGrpcMessages {
    private static final int PREFIX_BYTES = 5;
    private static final String WRAPPED = WholeGrpcMessages.class.getName();

    void register(
            @Observes Router router,
            @ConfigProperty(name = "quarkus.grpc.server.max-inbound-message-size") int maxBytes) {
        router.route().order(Integer.MIN_VALUE).handler(context -> {
            HttpServerRequest request = context.request();
            if (!Denials.isGrpc(request)) {
                context.next();
            } else if (Vertx.currentContext().getLocal(WRAPPED) != null) {
                Departures.watch(context);
                context.next();
            } else if (!Objects.requireNonNullElse(request.getHeader("grpc-encoding"), "identity")
                    .equals("identity")) {
                Denials.endGrpc(
                        context.response().putHeader("grpc-accept-encoding", "identity"),
                        Status.UNIMPLEMENTED.withDescription("Requests must not be compressed"));
            } else {
                Vertx.currentContext().putLocal(WRAPPED, true);
                router.handle(new Coalescing((HttpServerRequestInternal) request, maxBytes));
            }
        });
    }

    private static final class Coalescing extends HttpServerRequestWrapper {
        private final int maxBytes;
        private @Nullable Buffer partial;
        private boolean oversized;

        Coalescing(HttpServerRequestInternal request, int maxBytes) {
            super(request);
            this.maxBytes = maxBytes;
        }

        @Override
        public HttpServerRequest handler(@Nullable Handler<Buffer> handler) {
            super.handler(handler == null ? null : chunk -> take(chunk, handler));
            return this;
        }

        private void take(Buffer chunk, Handler<Buffer> handler) {
            Buffer data = partial == null ? chunk : partial.appendBuffer(chunk);
            int whole = 0;
            while (!oversized && data.length() - whole >= PREFIX_BYTES) {
                long length = data.getUnsignedInt(whole + 1);
                // The server refuses a message that is too large by its prefix, and skips the rest without copying.
                oversized = length > maxBytes;
                if (length > data.length() - whole - PREFIX_BYTES) {
                    break;
                }
                whole += PREFIX_BYTES + (int) length;
            }
            if (oversized || whole == data.length()) {
                partial = null;
                handler.handle(data);
            } else if (whole > 0) {
                partial = data.getBuffer(whole, data.length());
                handler.handle(data.getBuffer(0, whole));
            } else if (partial == null) {
                partial = chunk.copy();
            }
        }
    }
}

package dev.kvstream.gateway.http;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.Workers;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.netty.handler.codec.http2.Http2Error;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import jakarta.ws.rs.WebApplicationException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;

/** Reads request bodies within two bounds: one for each body, and one for all that are in memory at once. */
@Singleton
public final class RequestBodyReader {
    private static final long MAX_BYTES_IN_HAND = 128 << 20;
    /** A body this small is parsed where it arrives; a larger one would hold up the event loop's other connections. */
    private static final int SMALL_BYTES = 128 << 10;
    /** A refused body is read and thrown away, or its sender might never see the refusal; but only this much of it. */
    private static final long MAX_DISCARDED_BYTES = 256 << 20;

    private final AtomicLong bytesInHand = new AtomicLong();
    private final ExecutorService parsers = Workers.start("body-parser", 2, 4096);

    /** Reads the body, and parses it. It counts against the shared bound until the response has ended. */
    public <T> CompletableFuture<T> read(RoutingContext context, Function<byte[], T> parse) {
        IncomingBody reception = new IncomingBody(context.request());
        context.addEndHandler(ended -> reception.release());
        reception.start();
        return reception.body.thenCompose(body -> body.length <= SMALL_BYTES
                ? CompletableFuture.completedFuture(parse.apply(body))
                : CompletableFuture.supplyAsync(() -> parse.apply(body), parsers));
    }

    private final class IncomingBody {
        private final HttpServerRequest request;
        private final CompletableFuture<byte[]> body = new CompletableFuture<>();
        private final List<Buffer> chunks = new ArrayList<>();
        private final AtomicLong counted = new AtomicLong();
        private long received;

        IncomingBody(HttpServerRequest request) {
            this.request = request;
        }

        void start() {
            String encoding = request.getHeader("Content-Encoding");
            String length = request.getHeader("Content-Length");
            if (encoding != null && !encoding.equalsIgnoreCase("identity")) {
                body.completeExceptionally(
                        new WebApplicationException("Content-Encoding: bodies must not be compressed", 415));
            } else if (length != null && Long.parseLong(length) > Limits.MAX_PAYLOAD_BYTES) {
                refuseAsTooLarge();
            } else if ("100-continue".equalsIgnoreCase(request.getHeader("Expect"))) {
                request.response().writeContinue();
            }
            if (request.isEnded()) {
                finish();
                return;
            }
            request.handler(this::take).endHandler(ended -> finish());
            request.exceptionHandler(
                    failure -> body.completeExceptionally(new MalformedException("body: it was cut off", failure)));
            request.resume();
        }

        void release() {
            bytesInHand.addAndGet(-counted.getAndSet(0));
        }

        private void take(Buffer chunk) {
            received += chunk.length();
            if (received > MAX_DISCARDED_BYTES) {
                cutOff();
            } else if (received > Limits.MAX_PAYLOAD_BYTES) {
                refuseAsTooLarge();
            } else if (!body.isDone()) {
                chunks.add(chunk);
                counted.addAndGet(chunk.length());
                if (bytesInHand.addAndGet(chunk.length()) > MAX_BYTES_IN_HAND) {
                    refuse(ErrorCode.RESOURCE_EXHAUSTED, "The gateway has 128 MiB of bodies in hand; try again");
                }
            }
        }

        /** An HTTP/2 connection has other calls on it. */
        private void cutOff() {
            if (request.version() == HttpVersion.HTTP_2) {
                request.response().reset(Http2Error.CANCEL.code());
            } else {
                request.connection().close();
            }
        }

        private void finish() {
            if (!body.isDone()) {
                byte[] whole = new byte[(int) received];
                int at = 0;
                for (Buffer chunk : chunks) {
                    chunk.getBytes(whole, at);
                    at += chunk.length();
                }
                chunks.clear();
                body.complete(whole);
            }
        }

        private void refuseAsTooLarge() {
            refuse(ErrorCode.OUT_OF_RANGE, "body: it is over the limit of 16 MiB");
        }

        private void refuse(ErrorCode code, String cause) {
            if (!body.isDone()) {
                chunks.clear();
                release();
                body.completeExceptionally(new RefusedException(code, cause));
            }
        }
    }
}

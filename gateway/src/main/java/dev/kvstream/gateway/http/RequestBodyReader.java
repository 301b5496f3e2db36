package dev.kvstream.gateway.http;

import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.memory.Upload;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.Workers;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.netty.handler.codec.http2.Http2Error;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import jakarta.ws.rs.WebApplicationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads request bodies within two bounds: one for each body, and the {@link RequestMemory} for all of them. */
@Singleton
public final class RequestBodyReader {
    /** A body this small is parsed where it arrives; a larger one would hold up the event loop's other connections. */
    private static final int MAX_INLINE_BYTES = 128 << 10;

    /** A refused body is read and thrown away, or its sender might never see the refusal; but only this much of it. */
    private static final long MAX_DISCARDED_BYTES = 256 << 20;

    /** The sender of a refused body has this long to finish it and read the refusal. Then its request is cut off. */
    private static final long DISCARD_MS = 30_000;

    /** The sender of a body that was too slow has only this long. */
    private static final long SLOW_DISCARD_MS = 1000;

    private static final long NO_TIMER = -1;

    private final RequestMemory memory;
    private final ExecutorService parsers = Workers.start("body-parser", 2, 4096);

    RequestBodyReader(RequestMemory memory) {
        this.memory = memory;
    }

    /**
     * Reads the body, and parses it. Call it on the request's event loop. The body counts against the total until the
     * response has ended and no parser has it.
     */
    public <T> CompletableFuture<T> read(RoutingContext context, Function<byte[], T> parse) {
        CompletableFuture<byte[]> bytes = new CompletableFuture<>();
        IncomingBody incoming = new IncomingBody(context, bytes);
        CompletableFuture<T> parsed = bytes.thenCompose(body -> body.length <= MAX_INLINE_BYTES
                ? CompletableFuture.completedFuture(parse.apply(body))
                : CompletableFuture.supplyAsync(() -> parse.apply(body), parsers));
        CompletableFuture<Boolean> parserDone = parsed.handle((value, failure) -> true);
        context.addEndHandler(ended -> incoming.onResponseEnded(parserDone));
        incoming.start();
        return parsed.copy();
    }

    private final class IncomingBody {
        private final Context loop = Vertx.currentContext();
        private final HttpServerRequest request;
        /** It is null once it has been completed, so that a connection that stays open does not keep the bytes. */
        private @Nullable CompletableFuture<byte[]> result;

        private @Nullable Upload upload;
        private RequestMemory.@Nullable Reservation reservation;
        private long received;
        private long cutOffTimer = NO_TIMER;

        IncomingBody(RoutingContext context, CompletableFuture<byte[]> result) {
            this.request = context.request();
            this.result = result;
        }

        void start() {
            try {
                admit();
            } catch (RefusedException | WebApplicationException e) {
                refuse(e, DISCARD_MS);
            }
            if (request.isEnded()) {
                finish();
                return;
            }
            request.handler(this::take).endHandler(ended -> finish());
            request.exceptionHandler(failure -> {
                fail(new MalformedException("body: it was cut off", failure));
                cancelCutOff();
            });
            request.resume();
        }

        /** A body that is still arriving now belongs to a caller that has left. */
        void onResponseEnded(CompletableFuture<Boolean> parserDone) {
            RequestMemory.Reservation held = reservation;
            if (held != null) {
                var unused = parserDone.thenRun(held::release);
            }
            if (!parserDone.isDone()) {
                loop.runOnContext(ignored -> fail(new MalformedException("body: it was cut off")));
            }
        }

        private void admit() {
            String encoding = request.getHeader("Content-Encoding");
            if (encoding != null && !encoding.equalsIgnoreCase("identity")) {
                throw new WebApplicationException("Content-Encoding: bodies must not be compressed", 415);
            }
            String header = request.getHeader("Content-Length");
            long length = header == null ? -1 : Long.parseLong(header);
            requireWithinLimit(length);
            upload = new Upload(memory, cause -> loop.runOnContext(ignored -> refuseAsSlow(cause)));
            reservation = upload.reservation();
            upload.expect((int) length);
            if ("100-continue".equalsIgnoreCase(request.getHeader("Expect"))) {
                request.response().writeContinue();
            }
        }

        @SuppressWarnings("deprecation") // Vert.x 4 has no other way to read a buffer without a copy.
        private void take(Buffer chunk) {
            received += chunk.length();
            if (received > MAX_DISCARDED_BYTES) {
                cutOff();
            } else if (upload != null) {
                try {
                    requireWithinLimit(received);
                    upload.add(chunk.getByteBuf(), chunk.length());
                } catch (RefusedException e) {
                    refuse(e, DISCARD_MS);
                }
            }
        }

        private void finish() {
            cancelCutOff();
            CompletableFuture<byte[]> waiting = result;
            if (upload != null && waiting != null) {
                try {
                    byte[] body = upload.finish();
                    upload = null;
                    result = null;
                    waiting.complete(body);
                } catch (RefusedException e) {
                    fail(e);
                }
            }
        }

        private void refuseAsSlow(RefusedException cause) {
            refuse(cause, SLOW_DISCARD_MS);
        }

        private void refuse(RuntimeException cause, long discardMs) {
            if (result != null) {
                cutOffTimer = loop.owner().setTimer(discardMs, timer -> cutOff());
                fail(cause);
            }
        }

        private void fail(RuntimeException cause) {
            CompletableFuture<byte[]> waiting = result;
            if (waiting == null) {
                return;
            }
            result = null;
            upload = null;
            if (reservation != null) {
                reservation.release();
            }
            boolean timedOut =
                    cause instanceof RefusedException refusal && refusal.code() == ErrorCode.DEADLINE_EXCEEDED;
            waiting.completeExceptionally(timedOut ? new WebApplicationException(cause.getMessage(), 408) : cause);
        }

        private void cancelCutOff() {
            if (cutOffTimer != NO_TIMER) {
                loop.owner().cancelTimer(cutOffTimer);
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

        private static void requireWithinLimit(long bytes) {
            if (bytes > Limits.MAX_PAYLOAD_BYTES) {
                throw new RefusedException(ErrorCode.OUT_OF_RANGE, "body: it is over the limit of 16 MiB");
            }
        }
    }
}

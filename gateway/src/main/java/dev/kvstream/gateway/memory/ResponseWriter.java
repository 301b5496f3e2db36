package dev.kvstream.gateway.memory;

import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http2.Http2ConnectionHandler;
import io.netty.handler.codec.http2.Http2Error;
import io.netty.handler.codec.http2.Http2Stream;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.impl.ConnectionBase;
import io.vertx.ext.web.RoutingContext;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.TimeUnit;

/**
 * Counts a response's bytes in the {@link ResponseMemory} until the socket has taken them, and cuts the client off when
 * the memory says so. It works below Vert.x, which can neither watch nor reset a response that has ended.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing more can be done if closing fails.
public final class ResponseWriter {
    private static final String STREAMED = ResponseWriter.class.getName();
    /** About what a finished response's objects take besides its bytes. */
    private static final int OVERHEAD_BYTES = 4 << 10;

    /** A large part is written in slices of this size, so that each slice that the client takes shows its progress. */
    private static final int SLICE_BYTES = 256 << 10;

    private static final long MAX_CHECK_MS = 500;
    private static final long RESET_LIMIT_MS = 1000;

    private final ResponseMemory memory;
    private final RoutingContext context;
    private final ChannelHandlerContext connection;
    /** The client's progress counts for all of these, since the later ones and the response's end wait for the first. */
    private final Queue<ResponseMemory.UnsentWrite> unsentParts = new ArrayDeque<>(0);

    public ResponseWriter(ResponseMemory memory, RoutingContext context) {
        this.memory = memory;
        this.context = context;
        this.connection = ((ConnectionBase) context.request().connection()).channelHandlerContext();
    }

    /** Counts whatever response the request is given in one piece. */
    public static void countWhenEnded(ResponseMemory memory, RoutingContext context) {
        context.addBodyEndHandler(ended -> {
            ResponseWriter streaming = context.get(STREAMED);
            ResponseWriter writer = streaming == null ? new ResponseWriter(memory, context) : streaming;
            if (writer.connection.executor().inEventLoop()) {
                writer.countWhole();
            } else {
                writer.connection.executor().execute(writer::countWhole);
            }
        });
    }

    /** Writes a part of a response that is streamed. Call it on the connection's event loop. */
    public void write(Buffer part) {
        context.put(STREAMED, this);
        if (part.length() <= ResponseMemory.UNCOUNTED_BYTES) {
            context.response().write(part);
            return;
        }
        ResponseMemory.UnsentWrite unsent = count(part.length());
        for (int start = 0; start < part.length(); start += SLICE_BYTES) {
            int end = Math.min(part.length(), start + SLICE_BYTES);
            boolean last = end == part.length();
            context.response().write(part.slice(start, end)).onComplete(sent -> {
                if (last) {
                    unsentParts.remove(unsent);
                    unsent.release();
                }
                unsentParts.forEach(ResponseMemory.UnsentWrite::noteProgress);
            });
        }
    }

    /**
     * Breaks off a response that has begun. Vert.x's own {@code reset} would, over HTTP/1.1, wait for the client to take
     * what has been written, and never call the end handlers that release the call's permits.
     */
    public void abort() {
        connection.executor().execute(() -> cutOff(Http2Error.INTERNAL_ERROR));
    }

    /** A small response is counted only if it has to queue, which spares most calls the work. */
    private void countWhole() {
        long bytes = context.get(STREAMED) == null ? context.response().bytesWritten() : 0;
        boolean small = bytes <= ResponseMemory.UNCOUNTED_BYTES;
        if (!connection.channel().isActive()) {
            return;
        }
        if (context.request().version() == HttpVersion.HTTP_2) {
            Http2Stream stream = http2().connection().stream(context.request().streamId());
            if (stream != null && !(small && http2().encoder().flowController().isWritable(stream))) {
                releaseOnceSent(stream, count(bytes + OVERHEAD_BYTES), 1);
            }
        } else if (!(small && connection.channel().isWritable())) {
            ResponseMemory.UnsentWrite unsent = count(bytes + OVERHEAD_BYTES);
            connection.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(sent -> unsent.release());
        }
    }

    /** Netty closes a stream's local side when the socket has taken its last frame. The checks become rarer with time. */
    private void releaseOnceSent(Http2Stream stream, ResponseMemory.UnsentWrite unsent, long delayMs) {
        if (stream.state().localSideOpen() && connection.channel().isActive()) {
            connection
                    .executor()
                    .schedule(
                            () -> releaseOnceSent(stream, unsent, Math.min(2 * delayMs, MAX_CHECK_MS)),
                            delayMs,
                            TimeUnit.MILLISECONDS);
        } else {
            unsent.release();
        }
    }

    private ResponseMemory.UnsentWrite count(long bytes) {
        ResponseMemory.UnsentWrite unsent = memory.addUnsent(
                bytes, () -> connection.executor().execute(() -> cutOff(Http2Error.ENHANCE_YOUR_CALM)));
        unsentParts.add(unsent);
        return unsent;
    }

    /**
     * An HTTP/2 connection has other calls on it, so it is closed only if it does not take the reset either. gRPC clients
     * see ENHANCE_YOUR_CALM as RESOURCE_EXHAUSTED.
     */
    private void cutOff(Http2Error reason) {
        if (!connection.channel().isActive()) {
            return;
        }
        if (context.request().version() != HttpVersion.HTTP_2) {
            closeUnflushed(connection.channel());
            return;
        }
        int streamId = context.request().streamId();
        if (http2().connection().stream(streamId) == null) {
            return;
        }
        ChannelFuture reset = http2().resetStream(connection, streamId, reason.code(), connection.newPromise());
        connection.flush();
        Runnable closeIfStuck = () -> {
            if (!reset.isDone()) {
                closeUnflushed(reset.channel());
            }
        };
        connection.executor().schedule(closeIfStuck, RESET_LIMIT_MS, TimeUnit.MILLISECONDS);
    }

    private Http2ConnectionHandler http2() {
        return (Http2ConnectionHandler) connection.handler();
    }

    /** The pipeline's handlers would wait for the client to take what has been written. */
    private static void closeUnflushed(Channel channel) {
        ChannelHandlerContext first = channel.pipeline().firstContext();
        if (first != null) {
            first.close();
        }
    }
}

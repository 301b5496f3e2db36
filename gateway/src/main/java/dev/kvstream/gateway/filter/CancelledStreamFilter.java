package dev.kvstream.gateway.filter;

import dev.kvstream.gateway.RouteOrder;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.codec.http2.Http2Error;
import io.netty.handler.codec.http2.Http2Exception;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.impl.ConnectionBase;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import org.jspecify.annotations.Nullable;

/**
 * Keeps an HTTP/2 connection open when one of its requests is cancelled. The last write of a response fails if its caller
 * has left, and Vert.x 4 would then close the connection, with every other call on it.
 */
@Singleton
final class CancelledStreamFilter {
    private static final String HANDLER_NAME = "kvstream-cancelled-streams";

    void register(@Observes Router router) {
        router.route()
                .order(RouteOrder.CONNECTION_FILTERS)
                .handler(CancelledStreamFilter::install)
                .failureHandler(context -> {
                    if (!isWriteToCancelled(context.failure())) {
                        context.next();
                    }
                });
    }

    /** Quarkus has no hook for a new connection, so its first request installs the handler. */
    private static void install(RoutingContext context) {
        if (context.request().version() == HttpVersion.HTTP_2) {
            ChannelHandlerContext http2 = ((ConnectionBase) context.request().connection()).channelHandlerContext();
            ChannelPipeline pipeline = http2.pipeline();
            if (!http2.isRemoved() && pipeline.get(HANDLER_NAME) == null) {
                pipeline.addFirst(HANDLER_NAME, new FailureHandler());
            }
        }
        context.next();
    }

    /** Netty gives a queued write an exception of its own type, but a later write only a message. */
    private static boolean isWriteToCancelled(@Nullable Throwable failure) {
        if (failure instanceof Http2Exception.StreamException ofStream) {
            return ofStream.error() == Http2Error.STREAM_CLOSED;
        }
        return failure != null && String.valueOf(failure.getMessage()).startsWith("Stream no longer exists");
    }

    private static final class FailureHandler extends ChannelInboundHandlerAdapter {
        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable failure) {
            if (!isWriteToCancelled(failure)) {
                context.fireExceptionCaught(failure);
            }
        }
    }
}

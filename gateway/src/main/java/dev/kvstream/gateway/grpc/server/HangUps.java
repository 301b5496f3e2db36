package dev.kvstream.gateway.grpc.server;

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
 * Makes a cancelled HTTP/2 request a matter for that request alone. When a write that nobody waits for fails, as a
 * response's last does if the caller has left, Vert.x 4 closes the connection under every other call on it.
 */
@Singleton
final class HangUps {
    private static final String HANDLER_NAME = "kvstream-hang-ups";

    void register(@Observes Router router) {
        router.route().order(Denials.ROUTE_ORDER - 1).handler(HangUps::shield).failureHandler(context -> {
            if (!isWriteToCancelled(context.failure())) {
                context.next();
            }
        });
    }

    /** Quarkus has no hook for a new connection, so its first request does this. */
    private static void shield(RoutingContext context) {
        if (context.request().version() == HttpVersion.HTTP_2) {
            ChannelHandlerContext http2 = ((ConnectionBase) context.request().connection()).channelHandlerContext();
            ChannelPipeline pipeline = http2.pipeline();
            if (!http2.isRemoved() && pipeline.get(HANDLER_NAME) == null) {
                pipeline.addFirst(HANDLER_NAME, new Shield());
            }
        }
        context.next();
    }

    /** Netty has a type for a write that was waiting, but only a message for one that came late. */
    private static boolean isWriteToCancelled(@Nullable Throwable failure) {
        if (failure instanceof Http2Exception.StreamException ofStream) {
            return ofStream.error() == Http2Error.STREAM_CLOSED;
        }
        return failure != null && String.valueOf(failure.getMessage()).startsWith("Stream no longer exists");
    }

    private static final class Shield extends ChannelInboundHandlerAdapter {
        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable failure) {
            if (!isWriteToCancelled(failure)) {
                context.fireExceptionCaught(failure);
            }
        }
    }
}

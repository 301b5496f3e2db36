package dev.kvstream.service.server;

import static java.util.Objects.requireNonNull;

import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/** Copies a connection's bytes to another address and back. Each side is read only as fast as the other takes them. */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes its channel, and that closes the other.
final class ConnectionForwarder extends ChannelInboundHandlerAdapter {
    private final InetSocketAddress target;
    private @Nullable ChannelFuture connecting;

    ConnectionForwarder(InetSocketAddress target) {
        this.target = target;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext caller) {
        connecting = new Bootstrap()
                .group(caller.channel().eventLoop())
                .channel(NioSocketChannel.class)
                .handler(new Answers(caller))
                .connect(target);
        connecting
                .channel()
                .closeFuture()
                .addListener(
                        closed -> caller.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(flushed -> caller.close()));
    }

    @Override
    public void channelRead(ChannelHandlerContext caller, Object bytes) {
        caller.channel().config().setAutoRead(false);
        ChannelFuture server = requireNonNull(connecting);
        server.addListener(connected -> resumeAfter(server.channel().writeAndFlush(bytes), caller.channel()));
    }

    @Override
    public void channelInactive(ChannelHandlerContext caller) {
        requireNonNull(connecting).channel().close();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext caller, Throwable failure) {
        caller.close();
    }

    private static void resumeAfter(ChannelFuture write, Channel source) {
        write.addListener(written -> source.config().setAutoRead(true))
                .addListener(ChannelFutureListener.CLOSE_ON_FAILURE);
    }

    private static final class Answers extends ChannelInboundHandlerAdapter {
        private final ChannelHandlerContext caller;

        Answers(ChannelHandlerContext caller) {
            this.caller = caller;
        }

        @Override
        public void channelRead(ChannelHandlerContext server, Object bytes) {
            server.channel().config().setAutoRead(false);
            resumeAfter(caller.writeAndFlush(bytes), server.channel());
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext server, Throwable failure) {
            server.close();
        }
    }
}

package dev.kvstream.service.server;

import static java.util.Objects.requireNonNull;

import io.grpc.netty.GrpcHttp2ConnectionHandler;
import io.grpc.netty.InternalProtocolNegotiator;
import io.grpc.netty.InternalProtocolNegotiators;
import io.grpc.netty.ProtocolNegotiationEvent;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.util.AsciiString;
import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Lets gRPC share a port with health probes and metrics. A connection that opens with HTTP/2's preface goes to gRPC, and
 * any other to the HTTP server. gRPC closes a connection that is not its own after two minutes, which bounds those too.
 */
final class ProtocolDetector implements InternalProtocolNegotiator.ProtocolNegotiator {
    /** The bytes of "PRI ", with which only the preface starts. */
    private static final int PREFACE_START = 0x5052_4920;

    /** 256 partitions with standbys make 1024 connections to history, and each gateway makes one. */
    private static final int MAX_CONNECTIONS = 4096;

    private final InternalProtocolNegotiator.ProtocolNegotiator grpc = InternalProtocolNegotiators.serverPlaintext();
    private final ConnectionLimit connections = new ConnectionLimit(MAX_CONNECTIONS);
    private final ServerTls tls;
    private final InetSocketAddress httpServer;

    ProtocolDetector(ServerTls tls, InetSocketAddress httpServer) {
        this.tls = tls;
        this.httpServer = httpServer;
    }

    @Override
    public AsciiString scheme() {
        return grpc.scheme();
    }

    @Override
    public ChannelHandler newHandler(GrpcHttp2ConnectionHandler connection) {
        return new FirstBytes(connection);
    }

    @Override
    public void close() {
        grpc.close();
    }

    private final class FirstBytes extends ByteToMessageDecoder {
        private final GrpcHttp2ConnectionHandler connection;

        /** gRPC's signal to start a connection, which is held back until the connection is known to be gRPC's. */
        private @Nullable Object startSignal;

        FirstBytes(GrpcHttp2ConnectionHandler connection) {
            this.connection = connection;
        }

        @Override
        public void handlerAdded(ChannelHandlerContext context) {
            connections.admit(context.channel());
            tls.secure(context.pipeline());
        }

        @Override
        public void userEventTriggered(ChannelHandlerContext context, Object event) {
            if (event instanceof ProtocolNegotiationEvent) {
                startSignal = event;
            }
        }

        @Override
        protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
            if (in.readableBytes() < Integer.BYTES) {
                return;
            }
            if (in.getInt(in.readerIndex()) == PREFACE_START) {
                context.pipeline().addAfter(context.name(), null, grpc.newHandler(connection));
                context.fireUserEventTriggered(requireNonNull(startSignal));
            } else {
                context.pipeline().addAfter(context.name(), null, new ConnectionForwarder(httpServer));
            }
            context.pipeline().remove(this);
        }
    }
}

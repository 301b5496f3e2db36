package dev.kvstream.service.server;

import dev.kvstream.service.AccessConfig;
import dev.kvstream.service.Futures;
import dev.kvstream.service.ServiceToken;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.grpc.AliasingMarshaller;
import dev.kvstream.service.grpc.ServiceChannels;
import io.grpc.Codec;
import io.grpc.DecompressorRegistry;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.netty.NettyServerBuilder;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.ext.web.Router;
import jakarta.annotation.Priority;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Instance;
import jakarta.inject.Singleton;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.eclipse.microprofile.config.Config;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Serves a service's {@link InternalEndpoint}s, its health and its metrics, at {@code quarkus.http.host} and its port. */
@Singleton
final class InternalServer {
    private static final Logger LOG = Logger.getLogger(InternalServer.class);

    /** After the service's own observers: it starts before calls come, and answers what it took before the port closes. */
    private static final int AFTER_THE_SERVICE = 5000;

    private static final int EVENT_LOOPS = 2;
    /** A gateway has at most this many calls of its own. Further calls wait in the caller. */
    private static final int MAX_CALLS_PER_CONNECTION = 65_536;

    private static final long LAST_ANSWERS_MS = 200;

    private final List<InternalEndpoint> endpoints;
    private @Nullable Server server;

    InternalServer(Instance<InternalEndpoint> endpoints) {
        this.endpoints = endpoints.stream().toList();
    }

    void start(
            @Observes @Priority(AFTER_THE_SERVICE) StartupEvent event,
            Config config,
            AccessConfig access,
            ServiceToken token,
            ServiceChannels channels,
            Vertx vertx,
            Router router) {
        if (endpoints.isEmpty()) {
            return;
        }
        InetSocketAddress address = new InetSocketAddress(
                config.getValue("quarkus.http.host", String.class),
                config.getValue("quarkus.http.port", Integer.class));
        EventLoopGroup loops = new NioEventLoopGroup(EVENT_LOOPS, new DefaultThreadFactory("grpc-server", true));
        NettyServerBuilder builder = NettyServerBuilder.forAddress(address)
                .channelFactory(NioServerSocketChannel::new)
                .bossEventLoopGroup(loops)
                .workerEventLoopGroup(loops)
                .protocolNegotiator(new ProtocolDetector(new ServerTls(access, vertx), startHttp(vertx, router)))
                .directExecutor()
                .maxInboundMessageSize(ServiceChannels.MAX_MESSAGE_BYTES)
                .decompressorRegistry(DecompressorRegistry.emptyInstance().with(Codec.Identity.NONE, false))
                .maxConcurrentCallsPerConnection(MAX_CALLS_PER_CONNECTION)
                .flowControlWindow(ServiceChannels.WINDOW_BYTES)
                .withChildOption(ChannelOption.ALLOCATOR, channels.allocator())
                .withChildOption(ChannelOption.WRITE_BUFFER_WATER_MARK, ServiceChannels.WRITE_SIZE)
                .withChildOption(ChannelOption.RCVBUF_ALLOCATOR, ServiceChannels.readBuffers())
                .keepAliveTime(ServiceChannels.KEEP_ALIVE_SECONDS, TimeUnit.SECONDS)
                .permitKeepAliveTime(1, TimeUnit.SECONDS)
                .permitKeepAliveWithoutCalls(true)
                .intercept(new UnsentResponseLimit(Runtime.getRuntime().maxMemory() / 4))
                .intercept(new TokenInterceptor(token))
                .fallbackHandlerRegistry(new UnknownMethods());
        endpoints.forEach(endpoint -> builder.addService(withAliasing(endpoint.definition())));
        try {
            server = builder.build().start();
        } catch (IOException e) {
            throw new ConfigurationException("quarkus.http.port: cannot listen on " + address.getHostString() + ":"
                    + address.getPort() + ": " + Failures.describe(Objects.requireNonNullElse(e.getCause(), e)));
        }
        LOG.infof("Listening on %s:%d", address.getHostString(), server.getPort());
    }

    /** The streams never end by themselves, so they are cut once the last answers have had a moment to leave. */
    void stop(@Observes @Priority(AFTER_THE_SERVICE) ShutdownEvent event) throws InterruptedException {
        if (server != null && !server.shutdown().awaitTermination(LAST_ANSWERS_MS, TimeUnit.MILLISECONDS)) {
            server.shutdownNow();
        }
    }

    /** Quarkus's own listener is turned off in these services, since it would take the port. */
    private static InetSocketAddress startHttp(Vertx vertx, Router router) {
        InetAddress loopback = InetAddress.getLoopbackAddress();
        HttpServer http = Futures.await(vertx.createHttpServer()
                .requestHandler(router)
                .listen(0, loopback.getHostAddress())
                .toCompletionStage()
                .toCompletableFuture());
        return new InetSocketAddress(loopback, http.actualPort());
    }

    private static ServerServiceDefinition withAliasing(ServerServiceDefinition service) {
        ServerServiceDefinition.Builder aliasing =
                ServerServiceDefinition.builder(service.getServiceDescriptor().getName());
        service.getMethods().forEach(method -> aliasing.addMethod(withAliasing(method)));
        return aliasing.build();
    }

    private static <Q, R> ServerMethodDefinition<Q, R> withAliasing(ServerMethodDefinition<Q, R> method) {
        MethodDescriptor<Q, R> standard = method.getMethodDescriptor();
        return ServerMethodDefinition.create(
                standard.toBuilder(
                                new AliasingMarshaller<>(standard.getRequestMarshaller()),
                                standard.getResponseMarshaller())
                        .build(),
                method.getServerCallHandler());
    }
}

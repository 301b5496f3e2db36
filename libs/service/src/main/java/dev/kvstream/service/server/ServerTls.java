package dev.kvstream.service.server;

import dev.kvstream.service.AccessConfig;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.ApplicationProtocolNames;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.core.Vertx;
import io.vertx.core.net.PemKeyCertOptions;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** The port's TLS, if a certificate is set. The files are read again every hour, so a renewed certificate needs no restart. */
final class ServerTls {
    private static final Logger LOG = Logger.getLogger(ServerTls.class);
    private static final long RELOAD_MS = TimeUnit.HOURS.toMillis(1);

    private volatile @Nullable SslContext context;

    ServerTls(AccessConfig access, Vertx vertx) {
        if (access.tlsCertificate().isEmpty()) {
            return;
        }
        context = load(access, vertx);
        vertx.setPeriodic(
                RELOAD_MS,
                timer -> vertx.executeBlocking(() -> context = load(access, vertx))
                        .onFailure(
                                failure -> LOG.warnf("The last certificate stays in use: %s", failure.getMessage())));
    }

    void secure(ChannelPipeline connection) {
        SslContext current = context;
        if (current != null) {
            connection.addFirst(current.newHandler(connection.channel().alloc()));
        }
    }

    private static SslContext load(AccessConfig access, Vertx vertx) {
        Path key = access.tlsKey()
                .orElseThrow(() -> new ConfigurationException("kvstream.access.tls-key: a certificate needs its key"));
        PemKeyCertOptions files = new PemKeyCertOptions()
                .setCertPath(access.tlsCertificate().orElseThrow().toString())
                .setKeyPath(key.toString());
        // gRPC offers only HTTP/2. Probes and Prometheus offer both, and must get HTTP/1.1 to reach the HTTP server.
        ApplicationProtocolConfig protocols = new ApplicationProtocolConfig(
                ApplicationProtocolConfig.Protocol.ALPN,
                ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
                ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
                ApplicationProtocolNames.HTTP_1_1,
                ApplicationProtocolNames.HTTP_2);
        try {
            return SslContextBuilder.forServer(files.getKeyManagerFactory(vertx))
                    .applicationProtocolConfig(protocols)
                    .build();
        } catch (Exception e) {
            throw new ConfigurationException(
                    "kvstream.access.tls-certificate and kvstream.access.tls-key: " + e.getMessage());
        }
    }
}

package dev.kvstream.system.support;

import io.grpc.Channel;
import io.grpc.ChannelCredentials;
import io.grpc.ClientInterceptors;
import io.grpc.ConnectivityState;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.TlsChannelCredentials;
import io.grpc.stub.MetadataUtils;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** gRPC channels to services on loopback. */
public final class Channels {
    private static final ScheduledExecutorService REDIAL = Executors.newSingleThreadScheduledExecutor(task -> {
        Thread thread = new Thread(task, "redial");
        thread.setDaemon(true);
        return thread;
    });

    private Channels() {}

    /** It dials again as soon as a killed service could be back. */
    public static ManagedChannel to(int port, boolean tls) {
        try {
            ChannelCredentials credentials = tls
                    ? TlsChannelCredentials.newBuilder()
                            .trustManager(Certificates.CERTIFICATE.toFile())
                            .build()
                    : InsecureChannelCredentials.create();
            ManagedChannel channel = Grpc.newChannelBuilderForAddress("127.0.0.1", port, credentials)
                    .maxInboundMessageSize(64 << 20)
                    .build();
            REDIAL.scheduleWithFixedDelay(
                    () -> {
                        if (channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE) {
                            channel.resetConnectBackoff();
                        }
                    },
                    0,
                    100,
                    TimeUnit.MILLISECONDS);
            return channel;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The token is empty for none. */
    public static Channel with(Channel channel, String token) {
        Metadata headers = new Metadata();
        if (!token.isEmpty()) {
            headers.put(Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), "Bearer " + token);
        }
        return ClientInterceptors.intercept(channel, MetadataUtils.newAttachHeadersInterceptor(headers));
    }
}

package dev.kvstream.service.grpc;

import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import java.io.IOException;
import java.util.function.Consumer;

/** A gRPC server in this process and a channel to it. Each call runs on its caller's thread. */
public final class InProcessService implements AutoCloseable {
    public final ManagedChannel channel;
    private final Server server;

    public InProcessService(Consumer<InProcessServerBuilder> setUp) throws IOException {
        String name = InProcessServerBuilder.generateName();
        InProcessServerBuilder builder = InProcessServerBuilder.forName(name).directExecutor();
        setUp.accept(builder);
        server = builder.build().start();
        channel = InProcessChannelBuilder.forName(name).directExecutor().build();
    }

    @Override
    public void close() {
        channel.shutdownNow();
        server.shutdownNow();
    }
}

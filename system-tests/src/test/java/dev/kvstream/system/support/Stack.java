package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.testkit.FreePorts;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The packaged services under {@code ./kvstream up}, as real processes. */
public final class Stack implements AutoCloseable {
    public static final List<String> SERVICES =
            List.of("gateway", "publisher-service", "replay-service", "history-service");

    /** Compiling less lets four JVMs start and warm up in a fraction of the time on two cores. */
    private static final String JAVA_OPTIONS = "-XX:TieredStopAtLevel=1 -Xmx256m";

    private static Stack shared;

    private final Path data = Cli.newFolder("stack");
    private final Map<String, String> environment = new HashMap<>();
    private final int offset = freeOffset();
    private final Api api = new Api("http://127.0.0.1:" + port());
    private final ManagedChannel channel = ManagedChannelBuilder.forAddress("127.0.0.1", port())
            .usePlaintext()
            .maxInboundMessageSize(64 << 20)
            .build();
    private Cli up;

    public Stack(Map<String, String> settings) {
        environment.put("KVSTREAM_JAVA_OPTS", JAVA_OPTIONS + " -Djdk.net.hosts.file=" + hostsFile());
        environment.put("KVSTREAM_GATEWAY_HEARTBEAT_INTERVAL", "200ms");
        environment.putAll(settings);
        setHosts("");
    }

    /** One stack for every test that does it no harm. Each uses streams of its own. */
    public static synchronized Stack shared() {
        if (shared == null) {
            shared = new Stack(Map.of(
                            "KVSTREAM_CORS_ORIGINS", "https://dashboard.example",
                            "KVSTREAM_PUBLISHER_SILENT_AFTER", "1s",
                            "KVSTREAM_PUBLISHER_DNS_INTERVAL", "200ms"))
                    .start("--ring-size", "128M");
        }
        return shared;
    }

    public Stack start(String... options) {
        up = launch(options);
        eventually()
                .until(() -> up.output().startsWith("ready") || !up.process().isAlive());
        assertThat(up.output()).as(up::errors).startsWith("ready");
        return this;
    }

    public Cli launch(String... options) {
        List<String> arguments =
                new ArrayList<>(List.of("up", "--data", data.toString(), "--port-offset", Integer.toString(offset)));
        arguments.addAll(List.of(options));
        return new Cli(environment, arguments);
    }

    public Stack with(String setting, String value) {
        environment.put(setting, value);
        return this;
    }

    public void stop() {
        up.close();
    }

    public Cli up() {
        return up;
    }

    public Path data() {
        return data;
    }

    public int port() {
        return 8080 + offset;
    }

    public String liveEndpoint() {
        return "tcp://127.0.0.1:" + (19_997 + offset);
    }

    public String replayEndpoint() {
        return "tcp://127.0.0.1:" + (19_998 + offset);
    }

    public Api api() {
        return api;
    }

    /** The HTTP port of one of the services. */
    public Api api(String service) {
        return new Api("http://127.0.0.1:"
                + Cli.read(data.resolve("run/" + service + ".port")).strip());
    }

    public ManagedChannel channel() {
        return channel;
    }

    public KvStreamGrpc.KvStreamBlockingStub grpc() {
        return KvStreamGrpc.newBlockingStub(channel).withDeadlineAfter(Duration.ofMinutes(1));
    }

    public long pid(String service) {
        return Long.parseLong(Cli.read(data.resolve("run/" + service + ".pid")).strip());
    }

    /** {@code kill -9}, and waits until {@code up} has started another. */
    public void kill(String service) {
        long pid = pid(service);
        ProcessHandle.of(pid).orElseThrow().destroyForcibly();
        eventually().until(() -> pid(service) != pid);
    }

    /** {@code STOP} or {@code CONT}. */
    public void signal(String service, String signal) {
        try {
            assertThat(new ProcessBuilder("sh", "-c", "kill -" + signal + " " + pid(service))
                            .start()
                            .onExit()
                            .join()
                            .exitValue())
                    .isZero();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public void awaitHealthy() {
        eventually().ignoreExceptions().until(() -> {
            JsonNode stats = api.stats();
            return stats.get("errors").isEmpty()
                    && stats.at("/partitions/0/replay/history_available").asBoolean();
        });
    }

    public void awaitArchived() {
        long head = api.stats().at("/partitions/0/publisher/head_seqno").asLong();
        eventually()
                .until(() ->
                        api.stats().at("/partitions/0/replay/archived_seqno").asLong() >= head);
    }

    /** What the services' DNS says, as the lines of a hosts file. */
    public void setHosts(String lines) {
        try {
            Path draft = Files.writeString(data.resolve("hosts.new"), "127.0.0.1 localhost\n" + lines);
            Files.move(draft, hostsFile(), StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() {
        channel.shutdownNow();
        if (up != null) {
            stop();
        }
    }

    private Path hostsFile() {
        return data.resolve("hosts");
    }

    private static int freeOffset() {
        int offset = FreePorts.next() - 8080;
        return FreePorts.isFree(19_997 + offset) && FreePorts.isFree(19_998 + offset) ? offset : freeOffset();
    }
}

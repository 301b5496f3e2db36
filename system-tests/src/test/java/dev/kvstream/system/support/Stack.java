package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Mongod;
import io.grpc.Channel;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The packaged services under {@code ./kvstream up}, as real processes. */
public final class Stack implements AutoCloseable {
    public static final List<String> SERVICES =
            List.of("gateway", "publisher-service", "replay-service", "history-service");

    /** Whether the services are their native executables. */
    public static final boolean NATIVE = System.getProperty("native") != null;

    /** Compiling less lets four JVMs start and warm up in a fraction of the time on two cores. */
    public static final String JAVA_OPTIONS =
            "-XX:TieredStopAtLevel=1 -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote -Xmn48m -Xmx256m";

    /** The lock of tests that start stacks of their own. The next two are those of the stacks that tests share. */
    public static final String OWN = "own";

    public static final String SHARED = "shared";

    public static final String SECURED = "secured";

    private static final int ZMQ_PORTS = 4;
    private static final int OFFSETS = 240;
    private static final AtomicInteger NEXT_OFFSET =
            new AtomicInteger(ThreadLocalRandom.current().nextInt(OFFSETS));

    private static Stack shared;
    private static Stack secured;
    private static Mongod securedMongo;

    private final Path data = Cli.newFolder("stack");
    private final Map<String, String> environment = new HashMap<>();
    private final int offset = freeOffset();
    private final Map<String, String> tokens = new HashMap<>();
    private final ManagedChannel channel;
    private Api api;
    private Cli up;
    private Path home = Cli.HOME;

    public Stack(Map<String, String> settings) {
        environment.put("KVSTREAM_JAVA_OPTS", JAVA_OPTIONS + " -Djdk.net.hosts.file=" + hostsFile());
        environment.put("KVSTREAM_GATEWAY_HEARTBEAT_INTERVAL", "200ms");
        environment.put("KVSTREAM_GATEWAY_LISTEN_TIMEOUT", "1s");

        environment.putAll(settings);
        setHosts("");
        boolean tls = settings.containsKey("KVSTREAM_ACCESS_TLS_KEY");
        api = new Api((tls ? "https" : "http") + "://127.0.0.1:" + port(), "");
        channel = Channels.to(port(), tls);
    }

    /** One stack for every test that does it no harm. Each uses streams of its own. It runs from the distribution. */
    public static synchronized Stack shared() {
        if (shared == null) {
            shared = new Stack(Map.of(
                    "KVSTREAM_CORS_ORIGINS",
                    "https://dashboard.example",
                    "KVSTREAM_PUBLISHER_SILENT_AFTER",
                    "1s",
                    "KVSTREAM_PUBLISHER_TRACE",
                    "true",
                    "KVSTREAM_REPLAY_MAX_PADDING",
                    "500",
                    "KVSTREAM_PUBLISHER_DNS_INTERVAL",
                    "200ms"));
            shared.home = NATIVE ? Cli.HOME : Cli.unpackDistribution();
            shared.start("--ring-size", "128M");
        }
        return shared;
    }

    /** A second one, as in production: MongoDB, two partitions, tokens and TLS. Tests leave it working, and may change its manifest. */
    public static synchronized Stack secured() {
        if (secured == null) {
            try {
                securedMongo = new Mongod(Cli.newFolder("mongo"));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            Map<String, String> settings = new HashMap<>(Certificates.settings());
            settings.putAll(Map.of(
                    "KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL", "500ms", "KVSTREAM_HISTORY_SWEEP_INTERVAL", "500ms"));
            secured = new Stack(settings);
            secured.start("--auth", "--partitions", "2", "--ring-size", "8M", "--mongo", securedMongo.uri());
        }
        return secured;
    }

    public static String securedMongoUri() {
        secured();
        return securedMongo.uri();
    }

    /** From {@code kvstream token}. */
    public String token(String user, String... options) {
        return tokens.computeIfAbsent(
                user + List.of(options),
                key -> Cli.start(Stream.concat(
                                        Stream.of("token", "--data", data.toString(), "--user", user),
                                        Stream.of(options))
                                .toArray(String[]::new))
                        .result()
                        .strip());
    }

    public Stack start(String... options) {
        up = launch(options);
        eventually()
                .until(() -> up.output().startsWith("ready") || !up.process().isAlive());
        assertThat(up.output()).as(up::errors).startsWith("ready");
        if (List.of(options).contains("--auth")) {
            api = api.with(token("root", "--admin"));
        }
        return this;
    }

    public Cli launch(String... options) {
        List<String> arguments =
                new ArrayList<>(List.of("up", "--data", data.toString(), "--port-offset", Integer.toString(offset)));
        arguments.addAll(List.of(options));
        if (NATIVE) {
            arguments.add("--native");
        }
        return new Cli(home, environment, arguments);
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
        return new Api(URI.create(api.url()).getScheme() + "://" + address(service), "");
    }

    public String address(String service) {
        return "127.0.0.1:" + Cli.read(data.resolve("run/" + service + ".port")).strip();
    }

    /** The settings that {@code up} passes on to every service. */
    public Map<String, String> environment() {
        return Map.copyOf(environment);
    }

    public ManagedChannel channel() {
        return channel;
    }

    public Channel channel(String token) {
        return Channels.with(channel, token);
    }

    public KvStreamGrpc.KvStreamBlockingStub grpc() {
        return grpc(api.token());
    }

    public KvStreamGrpc.KvStreamBlockingStub grpc(String token) {
        return KvStreamGrpc.newBlockingStub(channel(token)).withDeadlineAfter(Duration.ofMinutes(2));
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

    /** As {@link #kill}; returns how long the new process took to be ready. */
    public Duration restartAndTime(String service) {
        kill(service);
        Api own = api(service);
        eventually()
                .pollInSameThread()
                .pollInterval(Duration.ofMillis(5))
                .ignoreExceptions()
                .until(() -> own.get("/q/health/ready").status() == 200);
        return Duration.ofMillis(System.currentTimeMillis()
                - data.resolve("run/" + service + ".pid").toFile().lastModified());
    }

    /** Such as {@code STOP}, {@code CONT} or {@code TERM}. */
    public void signal(String service, String signal) {
        signal(pid(service), signal);
    }

    /** While {@code up} is paused, nothing restarts a service that ends. */
    public void signalUp(String signal) {
        signal(up.process().pid(), signal);
    }

    private static void signal(long pid, String signal) {
        try {
            assertThat(new ProcessBuilder("sh", "-c", "kill -" + signal + " " + pid)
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
                    && stats.findValues("history_available").stream().allMatch(JsonNode::asBoolean)
                    && api.get("/q/health/ready").status() == 200;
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

    /** Below 1000, so that no port is among those that tests, or another stack for its own use, may take meanwhile. */
    private static int freeOffset() {
        int offset = ZMQ_PORTS * (1 + NEXT_OFFSET.getAndIncrement() % OFFSETS);
        boolean free = FreePorts.isFree(8080 + offset)
                && IntStream.range(0, ZMQ_PORTS).allMatch(i -> FreePorts.isFree(19_997 + offset + i));
        return free ? offset : freeOffset();
    }
}

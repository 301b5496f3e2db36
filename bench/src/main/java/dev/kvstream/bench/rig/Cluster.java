package dev.kvstream.bench.rig;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.base.Splitter;
import dev.kvstream.cli.up.JvmOptions;
import dev.kvstream.testkit.FreePorts;
import io.grpc.ManagedChannel;
import io.grpc.netty.NettyChannelBuilder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** The four services, Redis and usually MongoDB on loopback, each a process of its own. */
public final class Cluster implements AutoCloseable {

    /** Gives the port at which others reach a part's port. */
    @FunctionalInterface
    public interface Wiring {
        Wiring DIRECT = (part, port) -> port;

        int reach(Part part, int port) throws IOException;
    }

    private final Path logs;
    private final Path disk;
    private final ClusterOptions options;
    private final Map<Part, Program> programs = new EnumMap<>(Part.class);
    private final Map<Part, Integer> ownPorts = new EnumMap<>(Part.class);
    private final Map<Part, Integer> ports = new EnumMap<>(Part.class);
    private final String liveEndpoint;
    private final String replayEndpoint;
    private final ManagedChannel channel;
    private final Http http;

    /** Returns once a publish would be stored. Its data is in {@code disk}. If it cannot start, it ends what it began. */
    public Cluster(Path logs, Path disk, ClusterOptions options, Wiring wiring) throws IOException {
        this.options = options;
        this.logs = logs;
        this.disk = disk;
        for (Part part : Part.values()) {
            ownPorts.put(part, FreePorts.next());
            ports.put(part, wiring.reach(part, ownPort(part)));
        }
        int live = FreePorts.next();
        int replay = FreePorts.next();
        this.liveEndpoint = "tcp://127.0.0.1:" + wiring.reach(Part.PUBLISHER, live);
        this.replayEndpoint = "tcp://127.0.0.1:" + wiring.reach(Part.REPLAY, replay);
        this.http = new Http(port(Part.GATEWAY));
        this.channel = newChannel();

        try {
            startStores();
            startServices(live, replay);
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    public ClusterOptions options() {
        return options;
    }

    /** Returns a new map with the present process id of each part. */
    public Map<Part, Long> pids() {
        Map<Part, Long> pids = new EnumMap<>(Part.class);
        programs.forEach((part, program) -> pids.put(part, program.pid()));
        return pids;
    }

    public Program program(Part part) {
        return requireNonNull(programs.get(part));
    }

    public int port(Part part) {
        return requireNonNull(ports.get(part));
    }

    public String liveEndpoint() {
        return liveEndpoint;
    }

    public String replayEndpoint() {
        return replayEndpoint;
    }

    public String mongoUri() {
        return "mongodb://127.0.0.1:" + port(Part.MONGODB);
    }

    public Path ring() {
        return disk.resolve("partition/events.ring");
    }

    /** The folder of the store that history uses. */
    public Path historyFolder() {
        return disk.resolve(usesMongo() ? "mongo" : "history");
    }

    public Http http() {
        return http;
    }

    /** It dials at once if the gateway has been away. */
    public ManagedChannel channel() {
        channel.resetConnectBackoff();
        return channel;
    }

    /** Another connection to the gateway, which its caller shuts down. */
    public ManagedChannel newChannel() {
        return NettyChannelBuilder.forAddress("127.0.0.1", port(Part.GATEWAY))
                .usePlaintext()
                .directExecutor()
                .maxInboundMessageSize(64 << 20)
                .flowControlWindow(4 << 20)
                .build();
    }

    public boolean isHealthy() throws IOException {
        JsonNode stats = http.json("GET", "/api/v1/stats", "");
        return stats.get("errors").isEmpty()
                && stats.at("/partitions/0/replay/history_available").asBoolean()
                && http.json("GET", "/q/health/ready", "").has("status");
    }

    /** Waits until history and the index have everything, so that the next measurement has the machine to itself. */
    public void awaitIdle() {
        Rig.await("the services to catch up", () -> Statistics.of(http).largestLag() == 0);
    }

    @Override
    public void close() {
        channel.shutdownNow();
        programs.values().forEach(Program::close);
    }

    private boolean usesMongo() {
        return options.store() == ClusterOptions.Store.MONGODB;
    }

    private void startStores() throws IOException {
        if (usesMongo()) {
            programs.put(Part.MONGODB, StoreServers.mongo(log(Part.MONGODB), historyFolder(), ownPort(Part.MONGODB)));
        }
        programs.put(Part.REDIS, StoreServers.redis(log(Part.REDIS), disk.resolve("redis"), ownPort(Part.REDIS)));
    }

    private void startServices(int livePort, int replayPort) throws IOException {
        Map<String, String> all = new HashMap<>(addresses());
        if (usesMongo()) {
            all.put("QUARKUS_MONGODB_CONNECTION_STRING", mongoUri());
        } else {
            all.put(
                    "KVSTREAM_HISTORY_FILE",
                    historyFolder().resolve("history.mv").toString());
        }
        all.put("KV_EVENT_PUBLISHER_ENDPOINT", "tcp://127.0.0.1:" + livePort);
        all.put("KV_EVENT_PUBLISHER_REPLAY_ENDPOINT", "tcp://127.0.0.1:" + replayPort);
        all.putAll(options.settings());
        for (Part service : Part.SERVICES) {
            all.put("QUARKUS_HTTP_PORT", Integer.toString(ownPort(service)));
            programs.put(service, Program.server(log(service), all, commandOf(service, options.nativeImages())));
        }
        Rig.await(
                "the services in " + logs, () -> !programs.values().stream().allMatch(Program::isAlive) || isHealthy());
        programs.forEach((part, program) -> Rig.require(program.isAlive(), part + " did not start; see " + logs));
        String store = Statistics.of(http).store();
        Rig.require(store.equalsIgnoreCase(options.store().name()), "history uses the wrong store: " + store);
    }

    private Map<String, String> addresses() {
        return Map.of(
                "QUARKUS_REDIS_HOSTS", "redis://127.0.0.1:" + port(Part.REDIS),
                "KVSTREAM_PARTITION_DIRECTORY", disk.resolve("partition").toString(),
                "KVSTREAM_PARTITION_HISTORY", "127.0.0.1:" + port(Part.HISTORY),
                "KVSTREAM_GATEWAY_HISTORY", "127.0.0.1:" + port(Part.HISTORY),
                "KVSTREAM_GATEWAY_PUBLISHER", "127.0.0.1:" + port(Part.PUBLISHER),
                "KVSTREAM_GATEWAY_REPLAY", "127.0.0.1:" + port(Part.REPLAY),
                "KV_EVENT_PUBLISHER_AUTO_PORT", "false");
    }

    private static List<String> commandOf(Part service, boolean nativeImages) {
        Path target = Rig.HOME.resolve(service.module).resolve("target");
        if (nativeImages) {
            return List.of(
                    target.resolve(service.module + "-runner").toString(), "-Xmx1g", "-XX:+ExitOnOutOfMemoryError");
        }
        List<String> command = new ArrayList<>(List.of(Rig.JAVA));
        command.addAll(JvmOptions.of(service.module));
        command.addAll(Splitter.on(' ')
                .omitEmptyStrings()
                .splitToList(Objects.requireNonNullElse(System.getenv("KVSTREAM_JAVA_OPTS"), "")));
        command.addAll(
                List.of("-jar", target.resolve("quarkus-app/quarkus-run.jar").toString()));
        return command;
    }

    private Path log(Part part) {
        return logs.resolve(part + ".log");
    }

    private int ownPort(Part part) {
        return requireNonNull(ownPorts.get(part));
    }
}

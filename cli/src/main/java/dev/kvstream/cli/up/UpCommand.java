package dev.kvstream.cli.up;

import dev.kvstream.cli.client.GatewayOptions;
import dev.kvstream.cli.folder.DataFolder;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.zmq.feed.SourceSpec;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code kvstream up}. */
@Command(
        name = "up",
        description = {
            "Run the four services on loopback until Ctrl-C, and restart any that dies.",
            "They inherit this environment, so any setting can be given in it."
        },
        footer = {"", "Example:", "  kvstream up --source vllm-0=tcp://127.0.0.1:5557,replay=tcp://127.0.0.1:5558"})
public final class UpCommand implements Callable<Integer> {
    private static final int LIVE_PORT = 19_997;
    private static final int REPLAY_PORT = 19_998;
    private static final int MAX_PARTITIONS = 64;
    private static final Pattern SIZE = Pattern.compile("(?i)(\\d{1,9})([KMG]?)(?:i?B)?");

    @Option(names = "--demo", description = "Feed it from a simulated cluster.")
    private boolean demo;

    @Option(
            names = "--data",
            paramLabel = "DIR",
            description = "For the ring, the embedded history, logs and pid files.")
    private Path folder = Path.of("data");

    @Option(
            names = "--port-offset",
            paramLabel = "N",
            description = "Added to the ports: 8080 (HTTP and gRPC), 19997 (ZMQ live) and 19998 (ZMQ replay).")
    private int portOffset;

    @Option(
            names = "--source",
            paramLabel = "NAME=ENDPOINT[,OPTION]...",
            description = {
                "An engine to take events from; repeat it for more.",
                "Options: replay=ENDPOINT, ranks=N, topic=TOPIC, model=MODEL, bind, dns, split_ranks,",
                "clear=all|gpu, repeated_stores=count|ignore."
            })
    private List<String> sources = new ArrayList<>();

    @Option(names = "--ring-size", paramLabel = "SIZE", description = "From 4K to 64G; rounded up to a power of two.")
    private String ringSize = "256M";

    @Option(
            names = "--mongo",
            paramLabel = "URI",
            description = "Keep history in this MongoDB, not in the embedded store.")
    private @Nullable String mongo;

    @Option(names = "--redis", paramLabel = "URI", description = "Use this Redis rather than starting one.")
    private @Nullable String redis;

    @Option(
            names = "--partitions",
            paramLabel = "N",
            description =
                    "Each has a publisher, a replay service, and the next two ZMQ ports. Sources are in the first.")
    private int partitions = 1;

    @Option(
            names = "--standby",
            description =
                    "Give each partition a second publisher and replay service, which take over if the first pair dies.")
    private boolean standby;

    @Option(names = "--auth", description = "Let in only those with a token; see `kvstream token`.")
    private boolean auth;

    @Option(
            names = "--tokens",
            paramLabel = "keep|hashed",
            showDefaultValue = CommandLine.Help.Visibility.NEVER,
            description =
                    "What history gets of prompts' token ids, for streams with no setting of their own. The default is keep.")
    private @Nullable String tokens;

    @Option(names = "--native", description = "Run the native executables.")
    private boolean nativeImages;

    private final Supervisor supervisor = new Supervisor();
    private final Ports ports = new Ports();

    @Override
    public Integer call() throws IOException, InterruptedException {
        checkOptions();
        DataFolder data = new DataFolder(folder);
        try (FileChannel ignored = data.claim()) {
            Child.stopLeftovers(data);
            Runtime.getRuntime().addShutdownHook(new Thread(supervisor::stop, "stop"));
            start(data);
            new CountDownLatch(1).await();
        }
        return 0;
    }

    private void checkOptions() throws IOException {
        for (String source : sources) {
            try {
                SourceSpec.parse(source);
            } catch (MalformedException e) {
                throw new IOException("--source: " + e.getMessage(), e);
            }
            if (source.contains(";")) {
                throw new IOException("--source: give each source an option of its own, with no semicolon");
            }
        }
        if (partitions < 1 || partitions > MAX_PARTITIONS) {
            throw new IOException("--partitions: must be from 1 to " + MAX_PARTITIONS);
        }
        if (Files.exists(new DataFolder(folder).partition(partitions))) {
            throw new IOException(
                    "--partitions: " + folder + " has more than " + partitions + ", and streams never move");
        }
        if (ringBytes() < 4L << 10 || ringBytes() > 64L << 30) {
            throw new IOException("--ring-size: " + Names.quote(ringSize) + " is not a size from 4K to 64G");
        }
        if (tokens != null && !Set.of("keep", "hashed").contains(tokens)) {
            throw new IOException("--tokens: " + Names.quote(tokens) + " is not keep or hashed");
        }
        if (mongo != null && !mongo.matches("mongodb(\\+srv)?://.+")) {
            throw new IOException("--mongo: must start with mongodb:// or mongodb+srv://");
        }
        if (redis != null && !redis.matches("rediss?://.+")) {
            throw new IOException("--redis: must start with redis:// or rediss://");
        }
    }

    private long ringBytes() {
        Matcher size = SIZE.matcher(ringSize);
        if (!size.matches()) {
            return -1;
        }
        int power = size.group(2).isEmpty() ? 0 : "KMG".indexOf(size.group(2).toUpperCase(Locale.ROOT)) + 1;
        return Long.parseLong(size.group(1)) << (10 * power);
    }

    private void start(DataFolder data) throws IOException, InterruptedException {
        int gateway = ports.require("the gateway", GatewayOptions.DEFAULT_PORT, portOffset);
        List<String> live = zmqEndpoints("ZMQ live", LIVE_PORT);
        List<String> replay = zmqEndpoints("ZMQ replay", REPLAY_PORT);
        boolean tls = !Objects.requireNonNullElse(System.getenv("KVSTREAM_ACCESS_TLS_CERTIFICATE"), "")
                .isEmpty();
        URI url = URI.create((tls ? "https" : "http") + "://127.0.0.1:" + gateway);
        data.writeUrl(url);
        System.err.println("Starting the services; their logs are in " + data.logs());

        Services services = new Services(new Children(data, nativeImages), supervisor, ports, data, auth, partitions);
        services.startHistory(mongo, redis);
        for (boolean second : standby ? List.of(false, true) : List.of(false)) {
            for (int partition = 0; partition < partitions; partition++) {
                services.startPartition(
                        partition,
                        second,
                        live.get(partition),
                        replay.get(partition),
                        publisherSettings(),
                        partition == 0 ? sources : List.of());
            }
        }
        services.startGateway(gateway);
        new Readiness(GatewayOptions.connect(data)::get, standby, System::nanoTime, System.err::println)
                .await(supervisor);
        supervisor.beginRestarting();
        if (demo) {
            services.startDemo();
        }

        String events = url + "/api/v1/events?follow=true";
        System.out.println("ready " + events + " dashboard=" + url + "/ grpc=127.0.0.1:" + gateway + " zmq="
                + String.join(",", live) + " replay=" + String.join(",", replay));
        String header = auth ? "-H \"Authorization: Bearer $(./kvstream token --user me --data " + folder + ")\" " : "";
        System.err.println("Try: curl -N " + header + "'" + events + "'");
    }

    private Map<String, String> publisherSettings() {
        Map<String, String> settings =
                new HashMap<>(Map.of("KVSTREAM_PUBLISHER_RING_SIZE", Long.toString(ringBytes())));
        if (tokens != null) {
            settings.put("KVSTREAM_PUBLISHER_TOKENS", tokens);
        }
        return settings;
    }

    private List<String> zmqEndpoints(String purpose, int firstPort) throws IOException {
        List<String> endpoints = new ArrayList<>();
        for (int partition = 0; partition < partitions; partition++) {
            endpoints.add("tcp://127.0.0.1:" + ports.require(purpose, firstPort + 2 * partition, portOffset));
        }
        return endpoints;
    }
}

package dev.kvstream.cli.up;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.cli.client.Gateway;
import dev.kvstream.cli.client.GatewayOptions;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.zmq.feed.SourceSpec;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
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
    private static final Duration START_LIMIT = Duration.ofMinutes(2);
    private static final long POLL_MS = 100;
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
                "Options: replay=ENDPOINT, ranks=N, topic=TOPIC, model=MODEL, bind, dns."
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
        if (ringBytes() < 4L << 10 || ringBytes() > 64L << 30) {
            throw new IOException("--ring-size: " + Names.quote(ringSize) + " is not a size from 4K to 64G");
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
        String live = "tcp://127.0.0.1:" + ports.require("ZMQ live", LIVE_PORT, portOffset);
        String zmqReplay = "tcp://127.0.0.1:" + ports.require("ZMQ replay", REPLAY_PORT, portOffset);
        int history = ports.any();
        int replay = ports.any();
        int publisher = ports.any();
        System.err.println("Starting the services; their logs are in " + data.logs());

        Children children = new Children(data);
        supervisor.start(children.service("history-service", history, historySettings(data, children)));
        Map<String, String> partition = new HashMap<>(Map.of(
                "KVSTREAM_PARTITION_DIRECTORY",
                data.partition().toString(),
                "KVSTREAM_PARTITION_HISTORY",
                "127.0.0.1:" + history,
                "KV_EVENT_PUBLISHER_ENDPOINT",
                live,
                "KV_EVENT_PUBLISHER_REPLAY_ENDPOINT",
                zmqReplay,
                "KV_EVENT_PUBLISHER_AUTO_PORT",
                "false"));
        supervisor.start(children.service("replay-service", replay, partition));
        partition.put("KVSTREAM_PUBLISHER_RING_SIZE", Long.toString(ringBytes()));
        if (!sources.isEmpty()) {
            partition.put("KVSTREAM_PUBLISHER_SOURCES", String.join(";", sources));
        }
        supervisor.start(children.service("publisher-service", publisher, partition));
        supervisor.start(children.service(
                "gateway",
                gateway,
                Map.of(
                        "KVSTREAM_GATEWAY_PUBLISHER", "127.0.0.1:" + publisher,
                        "KVSTREAM_GATEWAY_REPLAY", "127.0.0.1:" + replay,
                        "KVSTREAM_GATEWAY_HISTORY", "127.0.0.1:" + history)));

        awaitReady(Gateway.onLoopback(gateway), data);
        supervisor.beginRestarting();
        if (demo) {
            supervisor.start(children.demo(gateway));
        }
        String events = "http://127.0.0.1:" + gateway + "/api/v1/events?follow=true";
        System.out.println("ready " + events + " grpc=127.0.0.1:" + gateway + " zmq=" + live + " replay=" + zmqReplay);
        System.err.println("Try: curl -N '" + events + "'");
    }

    private Map<String, String> historySettings(DataFolder data, Children children) throws IOException {
        String redisUri = redis;
        if (redisUri == null) {
            int port = ports.any();
            supervisor.start(children.redis(port));
            redisUri = "redis://127.0.0.1:" + port;
        }
        return mongo == null
                ? Map.of(
                        "QUARKUS_REDIS_HOSTS",
                        redisUri,
                        "KVSTREAM_HISTORY_FILE",
                        data.history().toString())
                : Map.of("QUARKUS_REDIS_HOSTS", redisUri, "QUARKUS_MONGODB_CONNECTION_STRING", mongo);
    }

    /** Ready means that a publish would be stored: the gateway reaches every service, and the archiver reaches history. */
    private void awaitReady(Gateway gateway, DataFolder data) throws IOException, InterruptedException {
        long deadline = System.nanoTime() + START_LIMIT.toNanos();
        String obstacle = "";
        while (System.nanoTime() - deadline < 0) {
            supervisor.checkStarting();
            try {
                JsonNode stats = gateway.get("/api/v1/stats");
                JsonNode replay = stats.at("/partitions/0/replay");
                if (stats.path("errors").isEmpty()
                        && replay.path("history_available").asBoolean()) {
                    return;
                }
                obstacle =
                        replay.path("archive_error").asText(stats.path("errors").toString());
            } catch (IOException e) {
                obstacle = String.valueOf(e.getMessage());
            }
            if (obstacle.contains("is fenced") || obstacle.contains("ahead of the ring")) {
                break;
            }
            Thread.sleep(POLL_MS);
        }
        throw new IOException("the services did not become ready: " + obstacle + ". See " + data.logs());
    }
}

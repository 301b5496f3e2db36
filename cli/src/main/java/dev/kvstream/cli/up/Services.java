package dev.kvstream.cli.up;

import dev.kvstream.cli.folder.DataFolder;
import dev.kvstream.cli.folder.LocalKey;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Starts the services in order, each with the settings by which it finds those before it. */
final class Services {
    private final Children children;
    private final Supervisor supervisor;
    private final Ports ports;
    private final DataFolder data;

    /** Empty without authentication. */
    private final String secret;

    private final int history;
    private final List<String> publishers = new ArrayList<>();
    private final List<String> replays = new ArrayList<>();

    Services(Children children, Supervisor supervisor, Ports ports, DataFolder data, boolean auth) throws IOException {
        this.children = children;
        this.supervisor = supervisor;
        this.ports = ports;
        this.data = data;
        this.history = ports.any();
        if (auth) {
            LocalKey.of(data);
        }
        this.secret = auth ? Files.readString(data.serviceToken()).strip() : "";
    }

    void startHistory(@Nullable String mongo, @Nullable String redis) throws IOException {
        String redisUri = redis;
        if (redisUri == null) {
            int port = ports.any();
            supervisor.start(children.redis(port, secret));
            redisUri = "redis://" + (secret.isEmpty() ? "" : ":" + secret + "@") + address(port);
        }
        start(
                "history-service",
                0,
                history,
                mongo == null
                        ? Map.of(
                                "QUARKUS_REDIS_HOSTS",
                                redisUri,
                                "KVSTREAM_HISTORY_FILE",
                                data.history().toString())
                        : Map.of("QUARKUS_REDIS_HOSTS", redisUri, "QUARKUS_MONGODB_CONNECTION_STRING", mongo));
    }

    void startPartition(int id, String liveEndpoint, String replayEndpoint, long ringBytes, List<String> sources)
            throws IOException {
        Map<String, String> settings = new HashMap<>(Map.of(
                "KVSTREAM_PARTITION_ID",
                Integer.toString(id),
                "KVSTREAM_PARTITION_DIRECTORY",
                data.partition(id).toString(),
                "KVSTREAM_PARTITION_HISTORY",
                address(history),
                "KV_EVENT_PUBLISHER_ENDPOINT",
                liveEndpoint,
                "KV_EVENT_PUBLISHER_REPLAY_ENDPOINT",
                replayEndpoint,
                "KV_EVENT_PUBLISHER_AUTO_PORT",
                "false"));
        replays.add(start("replay-service", id, ports.any(), settings));
        settings.put("KVSTREAM_PUBLISHER_RING_SIZE", Long.toString(ringBytes));
        if (!sources.isEmpty() || id > 0) {
            settings.put("KVSTREAM_PUBLISHER_SOURCES", String.join(";", sources));
        }
        publishers.add(start("publisher-service", id, ports.any(), settings));
    }

    void startGateway(int port) throws IOException {
        Map<String, String> settings = new HashMap<>(Map.of(
                "KVSTREAM_GATEWAY_PUBLISHER", String.join(",", publishers),
                "KVSTREAM_GATEWAY_REPLAY", String.join(",", replays),
                "KVSTREAM_GATEWAY_HISTORY", address(history)));
        if (!secret.isEmpty()) {
            settings.put("MP_JWT_VERIFY_PUBLICKEY_LOCATION", data.publicKey().toString());
            settings.put("MP_JWT_VERIFY_ISSUER", LocalKey.ISSUER);
        }
        start("gateway", 0, port, settings);
    }

    void startDemo() throws IOException {
        supervisor.start(children.demo());
    }

    private String start(String service, int partition, int port, Map<String, String> settings) throws IOException {
        Map<String, String> all = new HashMap<>(settings);
        if (!secret.isEmpty()) {
            all.put("KVSTREAM_ACCESS_SERVICE_TOKEN", secret);
        }
        supervisor.start(children.service(service, partition, port, all));
        return address(port);
    }

    private static String address(int port) {
        return "127.0.0.1:" + port;
    }
}

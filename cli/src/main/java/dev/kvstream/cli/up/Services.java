package dev.kvstream.cli.up;

import dev.kvstream.cli.folder.DataFolder;
import dev.kvstream.cli.folder.LocalKey;
import java.io.IOException;
import java.nio.file.Files;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Starts the services in order, each with the settings by which it finds those before it. */
final class Services {
    static final String HASH_KEY = "KVSTREAM_PARTITION_HASH_KEY";

    private final Children children;
    private final Supervisor supervisor;
    private final Ports ports;
    private final DataFolder data;

    /** Empty without authentication. */
    private final String secret;

    private final int partitions;
    private final int history;
    /** The addresses that the gateway is given, by the name of their setting. */
    private final Map<String, String> addresses = new HashMap<>();

    Services(Children children, Supervisor supervisor, Ports ports, DataFolder data, boolean auth, int partitions)
            throws IOException {
        this.children = children;
        this.supervisor = supervisor;
        this.ports = ports;
        this.data = data;
        this.partitions = partitions;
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
                "",
                history,
                mongo == null
                        ? Map.of(
                                "QUARKUS_REDIS_HOSTS",
                                redisUri,
                                "KVSTREAM_HISTORY_FILE",
                                data.history().toString())
                        : Map.of("QUARKUS_REDIS_HOSTS", redisUri, "QUARKUS_MONGODB_CONNECTION_STRING", mongo));
    }

    /** A standby has the same ZMQ addresses as its owner, since only the owner listens. The map has further settings for the publisher. */
    void startPartition(
            int id,
            boolean standby,
            String liveEndpoint,
            String replayEndpoint,
            Map<String, String> publisher,
            List<String> sources)
            throws IOException {
        Map<String, String> settings = new HashMap<>(Map.of(
                "KVSTREAM_PARTITION_ID",
                Integer.toString(id),
                "KVSTREAM_PARTITION_COUNT",
                Integer.toString(partitions),
                "KVSTREAM_PARTITION_DIRECTORY",
                (standby ? data.standby(id) : data.partition(id)).toString(),
                "KVSTREAM_PARTITION_STANDBY",
                Boolean.toString(standby),
                "KVSTREAM_PARTITION_HISTORY",
                address(history),
                "KV_EVENT_PUBLISHER_ENDPOINT",
                liveEndpoint,
                "KV_EVENT_PUBLISHER_REPLAY_ENDPOINT",
                replayEndpoint,
                "KV_EVENT_PUBLISHER_AUTO_PORT",
                "false"));
        String givenKey = Objects.requireNonNullElse(System.getenv(HASH_KEY), "");
        settings.put(HASH_KEY, givenKey.isEmpty() ? data.readHashKey() : givenKey);
        String suffix = Children.suffixOf(id, standby);
        String prefix = standby ? "KVSTREAM_GATEWAY_STANDBY_" : "KVSTREAM_GATEWAY_";
        addAddress(prefix + "REPLAY", start("replay-service", suffix, ports.any(), settings));
        settings.putAll(publisher);
        if (!sources.isEmpty() || id > 0) {
            settings.put("KVSTREAM_PUBLISHER_SOURCES", String.join(";", sources));
        }
        if (id > 0) {
            // Streams that the environment gives are the first partition's, as sources are.
            settings.put("KVSTREAM_PUBLISHER_STREAMS", "");
        }
        addAddress(prefix + "PUBLISHER", start("publisher-service", suffix, ports.any(), settings));
    }

    void startGateway(int port) throws IOException {
        Map<String, String> settings = new HashMap<>(addresses);
        settings.put("KVSTREAM_GATEWAY_HISTORY", address(history));
        if (!secret.isEmpty()) {
            settings.put("MP_JWT_VERIFY_PUBLICKEY_LOCATION", data.publicKey().toString());
            settings.put("MP_JWT_VERIFY_ISSUER", LocalKey.ISSUER);
        }
        start("gateway", "", port, settings);
    }

    void startDemo() throws IOException {
        supervisor.start(children.demo());
    }

    private void addAddress(String setting, String address) {
        addresses.merge(setting, address, (earlier, next) -> earlier + "," + next);
    }

    private String start(String service, String suffix, int port, Map<String, String> settings) throws IOException {
        Map<String, String> all = new HashMap<>(settings);
        if (!secret.isEmpty()) {
            all.put("KVSTREAM_ACCESS_SERVICE_TOKEN", secret);
        }
        supervisor.start(children.service(service, suffix, port, all));
        return address(port);
    }

    private static String address(int port) {
        return "127.0.0.1:" + port;
    }
}

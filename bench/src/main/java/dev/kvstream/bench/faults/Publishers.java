package dev.kvstream.bench.faults;

import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * A publisher of each kind, for one partition's streams, which it knows by their roles. Each sends an event again, under the
 * same key, until it knows the outcome.
 */
final class Publishers implements AutoCloseable {
    static final String STORED = "stored";
    static final String LOGGED = "logged";
    static final String CLOUD = "cloud";
    static final String ENGINE = "engine";
    static final Set<String> ALL = Set.of(STORED, LOGGED, CLOUD, ENGINE);

    private static final String PADDING = " " + "x".repeat(1000);

    final Clients clients = new Clients();

    final Engine engine;

    private final Cluster cluster;
    private final StreamNames names;
    private final long pauseMs;
    private final boolean keyed;
    private final Map<String, Long> next = new ConcurrentHashMap<>();
    private final List<Acknowledged> acknowledged = Collections.synchronizedList(new ArrayList<>());

    Publishers(Cluster cluster, StreamNames names, Engine engine, long pauseMs, boolean keyed) throws IOException {
        this.cluster = cluster;
        this.names = names;
        this.engine = engine;
        this.pauseMs = pauseMs;
        this.keyed = keyed;
        String stream = names.of(ENGINE);
        cluster.http()
                .json(
                        "PUT",
                        "/api/v1/streams/" + stream,
                        "{'model':'%s','source':%s}".formatted(stream, engine.source()));
    }

    void start() {
        clients.start(
                STORED,
                2 * pauseMs,
                () -> overHttp(
                        STORED,
                        "/api/v1/streams/" + names.of(STORED) + "/events",
                        "{\"type\":\"BlockUpdateEvent\",\"mooncake_key\":\"" + nextOf(STORED) + PADDING
                                + "\",\"replicas\":[]}"));
        clients.start(
                CLOUD,
                10 * pauseMs,
                () -> overHttp(CLOUD, "/publish/" + names.of(CLOUD), "{\"data\":" + nextOf(CLOUD) + "}"));
        clients.start(LOGGED, pauseMs, this::overGrpc);
        clients.start(ENGINE, pauseMs, this::fromEngine);
    }

    static long numberOf(String key) {
        return Long.parseLong(key.substring(0, key.indexOf(' ')));
    }

    /** Each stream's number that has not been dealt with yet. */
    Map<String, Long> next() {
        return Map.copyOf(next);
    }

    List<Acknowledged> acknowledged() {
        return List.copyOf(acknowledged);
    }

    @Override
    public void close() {
        clients.close();
        engine.close();
    }

    private void overHttp(String stream, String path, String body) throws IOException {
        long number = nextOf(stream);
        HttpResponse<String> answer = Http.send(
                cluster.http().request("POST", path, body).header("Idempotency-Key", keyOf(number)),
                HttpResponse.BodyHandlers.ofString());
        if (Set.of(429, 503, 504).contains(answer.statusCode())) {
            throw new IOException(answer.body());
        }
        if (answer.statusCode() == 200) {
            acknowledged.add(new Acknowledged(
                    stream,
                    number,
                    true,
                    -1,
                    Http.JSON.readTree(answer.body()).path("first_sequence").asLong(-1)));
        } else {
            Rig.require(answer.body().contains("before history had them"), answer.body());
        }
        next.put(stream, number + 1);
    }

    private void overGrpc() throws IOException {
        long number = nextOf(LOGGED);
        PublishRequest.Builder request = PublishRequest.newBuilder()
                .setStream(names.of(LOGGED))
                .setAck(Ack.ACK_LOGGED)
                .setIdempotencyKey(keyOf(number));
        request.addEventsBuilder().getBlockUpdateBuilder().setMooncakeKey(number + PADDING);
        PublishResponse receipt = KvStreamGrpc.newBlockingStub(cluster.channel())
                .withDeadlineAfter(Duration.ofSeconds(30))
                .publish(request.build());
        acknowledged.add(new Acknowledged(
                LOGGED,
                number,
                false,
                PartitionCursor.decode(receipt.getCursor()).seqno(),
                receipt.getFirstSequence()));
        next.put(LOGGED, number + 1);
    }

    private void fromEngine() {
        engine.send(nextOf(ENGINE), nextOf(ENGINE) + PADDING);
        next.merge(ENGINE, 1L, Long::sum);
    }

    private String keyOf(long number) {
        return keyed ? Long.toString(number) : "";
    }

    private long nextOf(String stream) {
        return next.getOrDefault(stream, 0L);
    }
}

package dev.kvstream.bench.speed;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.primitives.Longs;
import com.google.protobuf.UnknownFieldSet;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.KeptConnection;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.client.publish.KvEventSystem;
import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.testkit.FreePorts;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;

/** Matches through the gateway, beside Dynamo's indexer. Both follow the same 64 engines, and are asked by four callers. */
final class RemoteMatch {
    private static final int CALLERS = 4;
    private static final int QUERIES = 4000;
    private static final int ROUNDS = 7;

    private RemoteMatch() {}

    static void measure(Run run) throws Exception {
        Cluster cluster = run.cluster();
        int port = FreePorts.next();
        run.keep(Program.server(
                run.log("dynamo"),
                Map.of("DYN_LOG", "warn"),
                Rig.peer("python/bin/python"),
                "-m",
                "dynamo.indexer",
                "--port",
                port));
        Http dynamo = new Http(port);
        Rig.await("Dynamo's indexer", () -> dynamo.json("GET", "/workers", "").isArray());
        List<KvEventSystem> engines = new ArrayList<>();
        try {
            while (engines.size() < Prompts.STREAMS) {
                engines.add(startEngine(engines.size(), cluster, dynamo));
            }
            for (int i = 0; i < Prompts.STREAMS; i++) {
                Rig.require(engines.get(i).publishAll(Prompts.of(i)).join(), "an engine refused its blocks");
            }
            compare(run.table(), cluster, dynamo, port);
        } finally {
            for (int i = 0; i < engines.size(); i++) {
                cluster.http().json("DELETE", "/api/v1/streams/e" + i, "");
                engines.get(i).close();
            }
        }
    }

    private static KvEventSystem startEngine(int index, Cluster cluster, Http dynamo) throws IOException {
        String live = FreePorts.endpoint();
        String replay = FreePorts.endpoint();
        KvEventSystem engine = new KvEventSystem(PublisherSettings.defaults()
                .with(PublisherSettings.ENABLED, true)
                .with(PublisherSettings.ENDPOINT, live)
                .with(PublisherSettings.REPLAY_ENDPOINT, replay));
        dynamo.json(
                "POST",
                "/register",
                "{'instance_id':%d,'endpoint':'%s','model_name':'m','block_size':%d}"
                        .formatted(index, live, Batches.BLOCK_TOKENS));
        engine.firstSubscriber().orTimeout(1, TimeUnit.MINUTES).join();
        cluster.http()
                .json(
                        "PUT",
                        "/api/v1/streams/e" + index,
                        "{'model':'m','source':{'endpoint':'%s','replay_endpoint':'%s'}}".formatted(live, replay));
        return engine;
    }

    private static void compare(Table table, Cluster cluster, Http dynamo, int dynamoPort) throws Exception {
        String tokens = Arrays.toString(Prompts.asked()).replace(" ", "");
        String ours = "{\"model\":\"m\",\"token_ids\":" + tokens + "}";
        String theirs = "{\"model_name\":\"m\",\"token_ids\":" + tokens + "}";
        Rig.await(
                "every block",
                () -> cluster.http()
                                .json("GET", "/api/v1/streams", "")
                                .get("streams")
                                .valueStream()
                                .filter(stream -> stream.path("model").asText().equals("m"))
                                .filter(stream ->
                                        stream.at("/status/blocks/GPU").asInt() == Prompts.BLOCKS_PER_STREAM)
                                .count()
                        == Prompts.STREAMS);
        Rig.await(
                "Dynamo's answer to be ours",
                () -> lengths(dynamo.json("POST", "/query", theirs).get("instances"), "longest_matched")
                        .equals(lengths(cluster.http().json("POST", "/api/v1/match", ours), "tokens")));
        cluster.awaitIdle();

        List<List<Double>> rates = new Turns(List.of(
                        () -> overHttp(cluster.port(Part.GATEWAY), KeptConnection.post("/api/v1/match", ours)),
                        () -> overHttp(dynamoPort, KeptConnection.post("/query", theirs)),
                        () -> overGrpc(cluster)))
                .warmUp()
                .take(ROUNDS);
        table.row("Match over HTTP", "queries/s", "Dynamo's indexer", Comparison.ofMedians(rates.get(0), rates.get(1)));
        table.row("Match over gRPC", "queries/s", "Dynamo's indexer", Comparison.ofMedians(rates.get(2), rates.get(1)));
    }

    private static List<Integer> lengths(JsonNode answer, String field) {
        return answer.findValues(field).stream().map(JsonNode::asInt).sorted().toList();
    }

    private static double overHttp(int port, byte[] request) throws Exception {
        return byEachCaller(() -> {
            try (KeptConnection connection = new KeptConnection(port)) {
                for (int i = 0; i < QUERIES / CALLERS; i++) {
                    Rig.require(connection.exchange(request).contains(":" + Prompts.TOKENS), "a match is too short");
                }
            }
        });
    }

    /** As over HTTP, the request's bytes are made once, and each caller has a connection of its own. */
    private static double overGrpc(Cluster cluster) throws Exception {

        MatchRequest match = MatchRequest.newBuilder()
                .setModel("m")
                .addAllTokenIds(Longs.asList(Prompts.asked()))
                .build();
        MatchRequest packed = MatchRequest.newBuilder()
                .setModel("m")
                .setUnknownFields(UnknownFieldSet.newBuilder()
                        .addField(
                                MatchRequest.TOKEN_IDS_FIELD_NUMBER,
                                UnknownFieldSet.parseFrom(match.toByteString())
                                        .getField(MatchRequest.TOKEN_IDS_FIELD_NUMBER))
                        .build())
                .build();
        return byEachCaller(() -> {
            ManagedChannel channel = cluster.newChannel();
            try {
                KvStreamGrpc.KvStreamBlockingStub service = KvStreamGrpc.newBlockingStub(channel);
                for (int i = 0; i < QUERIES / CALLERS; i++) {
                    Rig.require(
                            service.match(packed).getMatches(0).getTokens() == Prompts.TOKENS, "a match is too short");
                }
            } finally {
                channel.shutdownNow();
            }
        });
    }

    private static double byEachCaller(Work work) throws Exception {
        ExecutorService callers = Executors.newFixedThreadPool(CALLERS);
        Callable<Boolean> caller = () -> {
            work.run();
            return true;
        };
        try {
            return Work.perSecond(QUERIES, () -> {
                for (Future<Boolean> done : callers.invokeAll(Collections.nCopies(CALLERS, caller))) {
                    done.get();
                }
            });
        } finally {
            callers.shutdown();
        }
    }
}

package dev.kvstream.bench.fleet;

import com.google.common.io.Closer;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Turns;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Measures matches a second. The ways to ask take short turns, so that a change in the machine's speed affects all. */
final class MatchRates {
    private static final Duration TURN = Duration.ofMillis(400);
    private static final int ROUNDS = 9;
    private static final Duration MAX_WARMING = Duration.ofSeconds(40);

    private final List<Probe> prompts;
    private final Table table;
    private final List<MatchLoad> loads = new ArrayList<>();

    MatchRates(List<Probe> prompts, Table table) {
        this.prompts = prompts;
        this.table = table;
    }

    void measure(Indexer kvstream, long gatewayPid, @Nullable Indexer peer) throws Exception {
        try (Closer closer = Closer.create()) {
            closer.register(this::closeLoads);
            MatchLoad theirs = peer == null ? null : addHttp(peer.name(), peer);
            List<MatchLoad> ours = List.of(
                    addHttp("Match over HTTP", kvstream),
                    addGrpc("Match over gRPC, `token_ids`", kvstream, GrpcMatchCaller::plainRequest),
                    addGrpc("Match over gRPC, `packed_token_ids`", kvstream, GrpcMatchCaller::packedRequest));
            List<List<Double>> rates = new Turns(loads.stream()
                            .<Callable<Double>>map(load -> () -> load.run(TURN))
                            .toList())
                    .warmUp(
                            Duration.ZERO,
                            MAX_WARMING,
                            ProcessHandle.of(gatewayPid).orElseThrow())
                    .take(ROUNDS);
            // The rate of wrong answers says nothing, since a short match is less work.
            for (MatchLoad load :
                    ours.stream().filter(MatchLoad::wasAlwaysRight).toList()) {
                List<Double> turns = rates.get(loads.indexOf(load));
                if (theirs == null) {
                    table.row(load.name(), "queries/s", Comparison.median(turns));
                } else {
                    table.row(
                            load.name(),
                            "queries/s",
                            theirs.name(),
                            Comparison.ofMedians(turns, rates.get(loads.indexOf(theirs))));
                }
            }
            loads.forEach(load -> table.check(load.wasAlwaysRight(), load.describeFaults()));
        }
    }

    private MatchLoad addHttp(String name, Indexer indexer) throws IOException {
        List<byte[]> requests = prompts.stream().map(indexer::matchRequest).toList();
        return add(name, () -> new HttpMatchCaller(indexer.port(), requests, expectedTokens()));
    }

    private MatchLoad addGrpc(String name, Indexer indexer, Function<Probe, byte[]> encode) throws IOException {
        List<byte[]> requests = prompts.stream().map(encode).toList();
        return add(name, () -> new GrpcMatchCaller(indexer.port(), requests, expectedTokens()));
    }

    private MatchLoad add(String name, MatchLoad.CallerFactory factory) throws IOException {
        MatchLoad load = new MatchLoad(name, prompts.size(), factory);
        loads.add(load);
        return load;
    }

    /** All prompts have the same length and are held whole, so their longest matches are equal. */
    private int expectedTokens() {
        return prompts.get(0).longestMatch();
    }

    private void closeLoads() throws IOException {
        for (MatchLoad load : loads) {
            load.close();
        }
    }
}

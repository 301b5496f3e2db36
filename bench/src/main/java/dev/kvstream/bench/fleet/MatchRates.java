package dev.kvstream.bench.fleet;

import com.google.common.io.Closer;
import dev.kvstream.bench.speed.Compilers;
import dev.kvstream.bench.speed.Figures;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Measures matches a second. The ways to ask take short turns, so that a change in the machine's speed affects all. */
final class MatchRates {
    private static final Duration TURN = Duration.ofMillis(400);
    private static final int ROUNDS = 9;
    private static final Duration MAX_WARMING = Duration.ofSeconds(40);

    /** The JIT compilers count as quiet below this share of one core. */
    private static final double QUIET_COMPILERS = 0.05;

    private final List<Probe> prompts;
    private final Report report;
    private final List<MatchLoad> loads = new ArrayList<>();

    MatchRates(List<Probe> prompts, Report report) {
        this.prompts = prompts;
        this.report = report;
    }

    void measure(Indexer kvstream, long gatewayPid, @Nullable Indexer peer)
            throws IOException, InterruptedException, ExecutionException {
        try (Closer closer = Closer.create()) {
            closer.register(this::closeLoads);
            MatchLoad theirs = peer == null ? null : addHttp(peer.name(), peer);
            List<MatchLoad> ours = List.of(
                    addHttp("Match over HTTP", kvstream),
                    addGrpc("Match over gRPC, `token_ids`", kvstream, GrpcMatchCaller::plainRequest),
                    addGrpc("Match over gRPC, `packed_token_ids`", kvstream, GrpcMatchCaller::packedRequest));
            warmUp(ProcessHandle.of(gatewayPid).orElseThrow());
            Map<MatchLoad, Double> rates = medianRates();
            for (MatchLoad load : ours) {
                // The rate of wrong answers says nothing, since a short match is less work.
                if (load.wasAlwaysRight()) {
                    report.row(load.name(), "queries/s", rates.getOrDefault(load, 0.0), rates.get(theirs));
                }
            }
            loads.forEach(load -> report.check(load.wasAlwaysRight(), load.describeFaults()));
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

    /** Runs rounds until the JIT compilers of the gateway and of the callers stay quiet for a whole round. */
    private void warmUp(ProcessHandle gateway) throws InterruptedException, ExecutionException {
        long startNanos = System.nanoTime();
        double compilingShare;
        do {
            long roundNanos = System.nanoTime();
            long compiledNanos = compilerNanos(gateway);
            for (MatchLoad load : loads) {
                load.run(TURN);
            }
            compilingShare = (double) (compilerNanos(gateway) - compiledNanos) / (System.nanoTime() - roundNanos);
        } while (compilingShare > QUIET_COMPILERS && System.nanoTime() - startNanos < MAX_WARMING.toNanos());
    }

    private static long compilerNanos(ProcessHandle gateway) {
        return Compilers.busyNanos(gateway) + Compilers.busyNanos(ProcessHandle.current());
    }

    private Map<MatchLoad, Double> medianRates() throws InterruptedException, ExecutionException {
        Map<MatchLoad, List<Double>> turns = new HashMap<>();
        for (int round = 0; round < ROUNDS; round++) {
            for (MatchLoad load : loads) {
                turns.computeIfAbsent(load, unused -> new ArrayList<>()).add(load.run(TURN));
            }
        }
        Map<MatchLoad, Double> medians = new HashMap<>();
        turns.forEach((load, rates) -> medians.put(load, Figures.median(rates)));
        return medians;
    }

    private void closeLoads() throws IOException {
        for (MatchLoad load : loads) {
            load.close();
        }
    }
}

package dev.kvstream.simulation.partition;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.cache.CacheCheckpoints;
import dev.kvstream.history.cache.CacheReports;
import dev.kvstream.history.expiry.Sweeper;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.history.store.HistoryStore;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.ServerCalls;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/** History's real classes on a real store, behind an in-process gRPC channel that can be made to fail. */
public final class LocalHistory {
    /** What becomes of a call. */
    public enum Outcome {
        ANSWERED,
        REFUSED,
        /** History does the work, and the caller is told that the call failed. */
        ANSWER_LOST
    }

    private final Callable<HistoryStore> opener;
    private final PartitionSettings settings;
    private final ManualClock clock;
    private final Server server;
    private final ManagedChannel channel;
    private final List<RuntimeException> crashes = new ArrayList<>();
    private Supplier<Outcome> outcomes = () -> Outcome.ANSWERED;
    private Consumer<Gap> onGapRead = gap -> {};
    private HistoryStore store;
    private HistoryWriter writer;
    private HistoryReader reader;
    private CacheCheckpoints checkpoints;
    private CacheReports reports;
    private Sweeper sweeper;

    LocalHistory(Callable<HistoryStore> opener, PartitionSettings settings, ManualClock clock) throws Exception {
        this.opener = opener;
        this.settings = settings;
        this.clock = clock;
        open();
        ServerServiceDefinition.Builder service = ServerServiceDefinition.builder(HistoryGrpc.SERVICE_NAME);
        serve(service, HistoryGrpc.getOpenEpochMethod(), request -> writer.openEpoch(request));
        serve(service, HistoryGrpc.getAttachMethod(), request -> writer.attach(request));
        serve(service, HistoryGrpc.getAppendMethod(), request -> writer.append(request));
        serve(service, HistoryGrpc.getSaveStateMethod(), request -> writer.saveState(request));
        serve(service, HistoryGrpc.getReadMethod(), this::read);
        serve(service, HistoryGrpc.getLoadStateMethod(), request -> reader.loadState(request));
        serve(service, HistoryGrpc.getReportCacheMethod(), request -> reports.exchange(request));
        serve(service, HistoryGrpc.getPutCacheChunkMethod(), request -> checkpoints.put(request));
        serve(service, HistoryGrpc.getCommitCacheMethod(), request -> checkpoints.commit(request));
        serve(service, HistoryGrpc.getLoadCacheMethod(), request -> checkpoints.load(request.getPartition()));
        serve(service, HistoryGrpc.getReadCacheBlobMethod(), request -> checkpoints.read(request));
        String name = InProcessServerBuilder.generateName();
        server = InProcessServerBuilder.forName(name)
                .directExecutor()
                .addService(service.build())
                .build()
                .start();
        channel = InProcessChannelBuilder.forName(name).directExecutor().build();
    }

    /** Sets what is asked, for each call from now on, how that call ends. */
    public void decideOutcomesWith(Supplier<Outcome> decision) {
        outcomes = decision;
    }

    /** The listener is given each gap that history tells a reader of. */
    public void onGapRead(Consumer<Gap> listener) {
        onGapRead = listener;
    }

    public PartitionInfo info() {
        return new Heads(store).get(0);
    }

    /** Deletes the records that have expired, and returns how many they were. */
    public long sweep() {
        long before = sweeper.expiredRecords();
        sweeper.sweep(() -> false);
        return sweeper.expiredRecords() - before;
    }

    public void restart() throws Exception {
        store.close();
        open();
    }

    /** The exceptions that calls threw and that were not refusals. */
    public List<RuntimeException> crashes() {
        return crashes;
    }

    ManagedChannel channel() {
        return channel;
    }

    void close() {
        channel.shutdownNow();
        server.shutdownNow();
        store.close();
    }

    private void open() throws Exception {
        store = opener.call();
        writer = new HistoryWriter(store);
        reader = new HistoryReader(store);
        checkpoints = new CacheCheckpoints(store);
        reports = new CacheReports(
                store, settings.timeToLive(), settings.checkpointInterval(), settings.historyStateBytes(), clock);
        sweeper = new Sweeper(store, settings.timeToLive(), clock);
    }

    private HistoryReadResponse read(HistoryReadRequest request) {
        HistoryReadResponse response = reader.read(request);
        response.getGapsList().forEach(onGapRead);
        return response;
    }

    private <Q, R> void serve(
            ServerServiceDefinition.Builder service, MethodDescriptor<Q, R> method, Function<Q, R> work) {
        service.addMethod(method, ServerCalls.asyncUnaryCall((request, observer) -> {
            try {
                Outcome outcome = outcomes.get();
                R response = outcome == Outcome.REFUSED ? null : work.apply(request);
                if (outcome != Outcome.ANSWERED) {
                    throw Status.UNAVAILABLE.withDescription("History is down").asRuntimeException();
                }
                observer.onNext(response);
                observer.onCompleted();
            } catch (StatusRuntimeException refusal) {
                observer.onError(refusal);
            } catch (RuntimeException crash) {
                crashes.add(crash);
                observer.onError(crash);
            }
        }));
    }
}

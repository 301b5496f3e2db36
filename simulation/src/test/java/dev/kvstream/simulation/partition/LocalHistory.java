package dev.kvstream.simulation.partition;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.cache.CacheCheckpoints;
import dev.kvstream.history.cache.CacheReports;
import dev.kvstream.history.expiry.Sweeper;
import dev.kvstream.history.log.AppendPipeline;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.history.log.Leases;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Replies;
import dev.kvstream.service.grpc.StreamResponder;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerServiceDefinition;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/** History's real classes on a real store, behind an in-process gRPC channel that can be made to fail. */
public final class LocalHistory implements AutoCloseable {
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
    private Leases leases;
    private CacheCheckpoints checkpoints;
    private CacheReports reports;
    private Sweeper sweeper;

    public LocalHistory(Callable<HistoryStore> opener, PartitionSettings settings, ManualClock clock) throws Exception {
        this.opener = opener;
        this.settings = settings;
        this.clock = clock;
        open();
        ServerServiceDefinition.Builder service = ServerServiceDefinition.builder(HistoryGrpc.SERVICE_NAME);
        serve(service, HistoryGrpc.getOpenEpochMethod(), request -> writer.openEpoch(request));
        serve(service, HistoryGrpc.getLeaseMethod(), request -> leases.exchange(request));
        serve(service, HistoryGrpc.getAttachMethod(), request -> writer.attach(request));
        service.addMethod(HistoryGrpc.getAppendMethod(), ServerCalls.asyncBidiStreamingCall(this::serveAppends));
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

    public HistoryStore store() {
        return store;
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

    public ManagedChannel channel() {
        return channel;
    }

    @Override
    public void close() {
        channel.shutdownNow();
        server.shutdownNow();
        store.close();
    }

    private void open() throws Exception {
        store = opener.call();
        writer = new HistoryWriter(store);
        reader = new HistoryReader(store);
        leases = new Leases(store);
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
        service.addMethod(
                method,
                ServerCalls.asyncUnaryCall((request, observer) -> Replies.reply(
                        observer, () -> answer(() -> CompletableFuture.completedFuture(work.apply(request))))));
    }

    private StreamObserver<AppendRequest> serveAppends(StreamObserver<AppendResponse> observer) {
        return new StreamResponder<>(
                observer,
                AppendPipeline.MAX_APPENDS,
                request -> answer(() -> new AppendPipeline(writer, Runnable::run, streams -> {}).append(request)));
    }

    private <R> CompletableFuture<R> answer(Supplier<CompletableFuture<R>> work) {
        Outcome outcome = outcomes.get();
        try {
            R response = outcome == Outcome.REFUSED ? null : Futures.await(work.get());
            if (outcome != Outcome.ANSWERED) {
                throw new ServiceException(ErrorCode.UNAVAILABLE, "History is down");
            }
            return CompletableFuture.completedFuture(response);
        } catch (RuntimeException e) {
            if (!(e instanceof ServiceException)) {
                crashes.add(e);
            }
            throw e;
        }
    }
}

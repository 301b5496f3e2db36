package dev.kvstream.publisher.stream;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.TextFormat;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.SourceGap;
import dev.kvstream.api.internal.SpreadRequest;
import dev.kvstream.api.internal.SpreadResponse;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.ingest.IngestCounters;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.LogFolder;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.output.Outputs;
import dev.kvstream.publisher.source.EngineFinders;
import dev.kvstream.publisher.spread.SpreadCoordinator;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.RingWriter;
import dev.kvstream.service.AccessConfig;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import io.quarkus.runtime.configuration.MemorySizeConverter;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import org.awaitility.core.ThrowingRunnable;

/** A publisher's streams in this process, with a real ring and real sockets, and without history. */
final class TestPartition implements AutoCloseable {
    private static final RingGeometry GEOMETRY = RingGeometry.ofSize(1 << 20);
    private static final QueueLimit QUEUE = new QueueLimit(100, 1 << 20);
    private static final long EPOCH = 1;
    private static final Map<String, Object> CONFIG = Map.of(
            "holdSize",
            new MemorySizeConverter().convert("1M"),
            "repairTimeout",
            Duration.ofSeconds(15),
            "dnsInterval",
            Duration.ofSeconds(5),
            "zmqPeers",
            Optional.empty());

    private final Zmq zmq = new Zmq(new EventLoop("test-writer"));
    private final LogFolder logFolder;
    final ManualPodWatcher pods = new ManualPodWatcher();
    final PartitionLog log;
    final Outputs outputs;
    final Appender appender;
    final ConvertedKeys keys;
    private final SpreadCoordinator spread;
    private final StreamTable streams;
    private final StreamViews views;

    /** Opening a folder again is a restart of the publisher. */
    TestPartition(Path folder) throws IOException, InterruptedException, ReflectiveOperationException {
        this(folder, Runnable::run);
    }

    /** The executor is given the checkpoints and the scans of the ring. */
    TestPartition(Path folder, Executor background)
            throws IOException, InterruptedException, ReflectiveOperationException {
        this(folder, background, request -> CompletableFuture.completedFuture(SpreadResponse.getDefaultInstance()));
    }

    /** The function stands for history's answers about spread sources. */
    TestPartition(Path folder, Executor background, Function<SpreadRequest, CompletableFuture<SpreadResponse>> history)
            throws IOException, InterruptedException, ReflectiveOperationException {
        this(folder, background, history, new TokenPolicy(TokenPolicy.KEEP, true));
    }

    TestPartition(Path folder, TokenPolicy tokens)
            throws IOException, InterruptedException, ReflectiveOperationException {
        this(
                folder,
                Runnable::run,
                request -> CompletableFuture.completedFuture(SpreadResponse.getDefaultInstance()),
                tokens);
    }

    private TestPartition(
            Path folder,
            Executor background,
            Function<SpreadRequest, CompletableFuture<SpreadResponse>> history,
            TokenPolicy tokens)
            throws IOException, InterruptedException, ReflectiveOperationException {
        PartitionFiles files = new PartitionFiles(folder);
        if (!Files.exists(files.ring())) {
            Epoch.Builder epoch = Epoch.newBuilder().setId(EPOCH).setFirstSeqno(1);
            Checkpoint.write(
                    files.checkpoint(),
                    PartitionCheckpoint.newBuilder().addEpochs(epoch).build(),
                    false);
            try (RingLock lock = RingLock.acquire(files.ring())) {
                RingWriter.create(lock, GEOMETRY, EPOCH, 1).close();
            }
        }
        logFolder = new LogFolder(
                files, new LogFolder.RingOptions(GEOMETRY, "rw-------"), InstantSource.system(), background);
        log = requireNonNull(logFolder.reopen());
        Endpoint anyPort = Endpoint.parse("endpoint", "tcp://127.0.0.1:0");
        outputs = zmq.loop().call(() -> new Outputs(zmq, anyPort, false, QUEUE));
        keys = new ConvertedKeys(log, files.keyTable(), 16, background);
        appender = new Appender(log, outputs::send, keys, new IngestCounters(), tokens);
        spread = new SpreadCoordinator(zmq.loop(), log, appender, new SpreadCoordinator.Peers(0, 2, history));
        streams = new StreamTable(
                zmq,
                log,
                appender,
                outputs,
                keys,
                config(PublisherConfig.class),
                loopbackOnly(),
                new EngineFinders(pods, spread));
        views = new StreamViews(0, log, streams.sources(), outputs, Duration.ofMinutes(1), tokens);
        run(table -> {
            table.start();
            table.sources().retry();
            spread.start(table);
        });
    }

    static void eventually(ThrowingRunnable assertion) {
        await().pollInterval(Duration.ofMillis(10))
                .atMost(Duration.ofSeconds(30))
                .untilAsserted(assertion);
    }

    /** Reads settings in the text format of protocol buffers. */
    static StreamSettings settings(String text) {
        try {
            return TextFormat.parse(text, StreamSettings.class);
        } catch (TextFormat.ParseException e) {
            throw new IllegalArgumentException(e);
        }
    }

    /** Runs an action on the writer's loop, and throws what it throws. */
    void run(Consumer<StreamTable> action) {
        try {
            zmq.loop()
                    .submit(() -> {
                        action.accept(streams);
                        return true;
                    })
                    .join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    void put(String name, String settings) {
        run(table -> table.updates().put(name, settings(settings), Tenancy.getDefaultInstance()));
    }

    Stream get(String name) {
        return zmq.loop().call(() -> views.get(name, Tenancy.getDefaultInstance()));
    }

    List<String> names() {
        return zmq.loop().call(streams::names);
    }

    /** Waits until the stream's records are these. A source's batch is its number, and our own clear names its rank. */
    void awaitLog(String name, String... records) {
        eventually(() -> assertThat(recordsOf(name)).containsExactly(records));
    }

    @Override
    public void close() throws IOException {
        run(table -> {
            spread.close();
            table.sources().stopAll();
            log.close();
        });
        zmq.close();
        logFolder.close();
    }

    private List<String> recordsOf(String name) throws IOException {
        List<String> records = new ArrayList<>();
        RecordReader reader = new RecordReader(log.ring());
        for (long seqno = 1; seqno <= log.ring().headSeqno(); seqno++) {
            Frame record = reader.read(seqno);
            if (record != null && record.stream().equals(name)) {
                describe(record, records);
            }
        }
        return records;
    }

    private static void describe(Frame record, List<String> into) throws IOException {
        switch (record.type()) {
            case BATCH ->
                into.add(
                        record.hasSourceSequence()
                                ? Long.toString(record.sourceSequence())
                                : "clear " + KvBatch.scan(record.payload()).rank());
            case SOURCE_GAP -> {
                SourceGap gap = SourceGap.parseFrom(record.payloadBuffer());
                into.add("gap " + gap.getFirstSourceSequence() + "-" + gap.getLastSourceSequence());
            }
            case SOURCE_RESTART -> into.add("restart");
            case STREAM_RETIRED -> into.add("retired");
            default -> {}
        }
    }

    /** Implements a configuration interface with only the values that the stream table reads. */
    private static <T> T config(Class<T> type) {
        InvocationHandler values =
                (proxy, method, arguments) -> requireNonNull(CONFIG.get(method.getName()), method.getName());
        return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, values));
    }

    /** Only the container calls the guard's constructor otherwise. */
    private static ListenGuard loopbackOnly() throws ReflectiveOperationException {
        Constructor<ListenGuard> constructor =
                ListenGuard.class.getDeclaredConstructor(boolean.class, AccessConfig.class);
        constructor.setAccessible(true);
        return constructor.newInstance(false, config(AccessConfig.class));
    }
}

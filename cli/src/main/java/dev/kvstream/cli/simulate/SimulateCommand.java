package dev.kvstream.cli.simulate;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.cli.client.GatewayOptions;
import dev.kvstream.client.publish.KvEventStats;
import dev.kvstream.protocol.Names;
import dev.kvstream.simulator.Conversations;
import dev.kvstream.simulator.EventStyle;
import dev.kvstream.simulator.Fleet;
import dev.kvstream.simulator.PrefillStep;
import dev.kvstream.simulator.Request;
import dev.kvstream.simulator.SpanLayout;
import dev.kvstream.simulator.Trace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code kvstream simulate}. */
@Command(
        name = "simulate",
        description = {
            "Run requests through simulated engines' LRU caches, and publish their events over ZMQ.",
            "Prompts share prefixes, are prefilled in chunks, and are evicted from the tail with an event for each block.",
            "While it runs, its engines are the sources of a running kvstream's streams of the same names."
        },
        footer = {"", "Example:", "  kvstream simulate --format vllm --engines 8 --speed 10"})
public final class SimulateCommand implements Callable<Integer> {
    private static final int FIRST_PORT = 5557;
    private static final int GENERATED_SPAN_TOKENS = 16;
    private static final int MAX_ENGINES = 256;
    private static final long SUBSCRIBER_WAIT_SECONDS = 10;

    @Option(
            names = "--trace",
            paramLabel = "FILE",
            description =
                    "JSON Lines with timestamp (ms) and hash_ids (512-token spans). Without it, requests are generated without end.")
    private @Nullable Path trace;

    @Option(
            names = "--format",
            paramLabel = "mooncake|vllm|sglang",
            split = ",",
            description = "Whose events to send. The engines take the formats of a list in turn.")
    private List<EventStyle> styles = List.of(EventStyle.MOONCAKE);

    @Option(names = "--engines", paramLabel = "N", description = "From 1 to 256.")
    private int engineCount = 4;

    @Option(names = "--speed", paramLabel = "X", description = "Times real time; 0 is as fast as it can.")
    private double speed = 1;

    @Option(names = "--requests", paramLabel = "N", description = "Stop after this many.")
    private @Nullable Long maxRequests;

    @Option(names = "--seed", paramLabel = "N", description = "For the generated requests.")
    private long seed = 1;

    @Option(names = "--cache-blocks", paramLabel = "N", description = "The size of each engine's cache.")
    private int cacheBlocks = 1024;

    @Option(
            names = "--block-tokens",
            paramLabel = "N",
            description = {
                "Send prompts at full length, in blocks of N tokens. N must divide 512.",
                "Without it, a trace's blocks have 512 tokens, and generated prompts are 32 times shorter, in blocks of 16."
            })
    private @Nullable Integer blockTokens;

    @Option(
            names = "--name",
            paramLabel = "PREFIX",
            description =
                    "Name the engines PREFIX-0 and so on. Without it they are engine-0 and so on, except that Mooncake's first is mooncake, the default stream.")
    private @Nullable String prefix;

    @Option(
            names = "--port",
            paramLabel = "PORT",
            description =
                    "Engine i publishes on PORT + 2i and replays on the next; 0 takes any free ports. Without it, 5557 plus the offset.")
    private @Nullable Integer port;

    @Option(names = "--standalone", description = "Only publish; do not contact a gateway.")
    private boolean standalone;

    @Mixin
    private GatewayOptions options = new GatewayOptions();

    private final List<Engine> engines = new ArrayList<>();
    private final CountDownLatch stopping = new CountDownLatch(1);
    private final CountDownLatch stopped = new CountDownLatch(1);

    @Override
    public Integer call() throws IOException, InterruptedException {
        checkOptions();
        Iterator<Request> requests =
                trace == null ? new Conversations(seed) : Trace.read(trace).iterator();
        Attachment attachment = standalone ? null : new Attachment(options.connect());
        Runtime.getRuntime().addShutdownHook(new Thread(this::stopAndWait, "stop"));
        try {
            startEngines(attachment);
            long served = run(requests);
            if (attachment != null && stopping.getCount() > 0) {
                attachment.awaitTaken();
            }
            report(served);
        } finally {
            stopEngines(attachment);
        }
        return 0;
    }

    private void checkOptions() throws IOException {
        if (engineCount < 1 || engineCount > MAX_ENGINES) {
            throw new IOException("--engines: must be from 1 to " + MAX_ENGINES);
        }
        if (styles.isEmpty()) {
            throw new IOException("--format: must name a format");
        }
        if (!(speed >= 0)) {
            throw new IOException("--speed: must be 0 or more");
        }
        if (cacheBlocks < 1) {
            throw new IOException("--cache-blocks: must be 1 or more");
        }
        if (blockTokens != null && (blockTokens < 1 || SpanLayout.TRACE_SPAN_TOKENS % blockTokens != 0)) {
            throw new IOException("--block-tokens: must be a power of two from 1 to " + SpanLayout.TRACE_SPAN_TOKENS);
        }
        if (firstPort() < 0 || firstPort() + 2 * engineCount > 65_536) {
            throw new IOException("--port: " + firstPort() + " leaves no room for " + engineCount + " engines");
        }
    }

    private SpanLayout layout() {
        if (blockTokens != null) {
            return new SpanLayout(SpanLayout.TRACE_SPAN_TOKENS, blockTokens);
        }
        int spanTokens = trace == null ? GENERATED_SPAN_TOKENS : SpanLayout.TRACE_SPAN_TOKENS;
        return new SpanLayout(spanTokens, spanTokens);
    }

    private int firstPort() {
        return port == null ? FIRST_PORT + options.portOffset() : port;
    }

    private void startEngines(@Nullable Attachment attachment) throws IOException, InterruptedException {
        for (int i = 0; i < engineCount; i++) {
            EventStyle style = styles.get(i % styles.size());
            boolean isDefault = prefix == null && style == EventStyle.MOONCAKE && i == 0;
            String name = isDefault ? Names.DEFAULT_STREAM : Objects.requireNonNullElse(prefix, "engine") + "-" + i;
            Engine engine = new Engine(Names.checkStream(name), firstPort() == 0 ? 0 : firstPort() + 2 * i, style);
            engines.add(engine);
            if (attachment != null) {
                attachment.attach(engine);
            }
            KvEventStats sockets = engine.publisher.stats();
            System.err.println(name + "=" + sockets.endpoint() + ",replay=" + sockets.replayEndpoint());
        }
        // A run at full speed could otherwise wrap its replay buffers before anybody listens.
        CompletableFuture.allOf(engines.stream()
                        .map(engine -> engine.publisher.firstSubscriber())
                        .toArray(CompletableFuture[]::new))
                .completeOnTimeout(null, SUBSCRIBER_WAIT_SECONDS, TimeUnit.SECONDS)
                .join();
    }

    private long run(Iterator<Request> requests) throws InterruptedException {
        SpanLayout layout = layout();
        Fleet fleet = new Fleet(engineCount, cacheBlocks, layout);
        long startNanos = System.nanoTime();
        double firstMs = 0;
        long served = 0;
        for (; requests.hasNext() && (maxRequests == null || served < maxRequests); served++) {
            Request request = requests.next();
            firstMs = served == 0 ? request.timestampMs() : firstMs;
            long dueNanos = speed == 0 ? 0 : (long) ((request.timestampMs() - firstMs) * 1e6 / speed);
            if (stopping.await(dueNanos - (System.nanoTime() - startNanos), TimeUnit.NANOSECONDS)) {
                break;
            }
            for (PrefillStep step : fleet.serve(request.spans())) {
                engines.get(step.engine()).publish(step, layout);
            }
        }
        return served;
    }

    /** One line of JSON, by which a consumer can check that it has everything. */
    private void report(long served) {
        ObjectNode report = JsonNodeFactory.instance.objectNode().put("requests", served);
        report.put(
                "batches",
                engines.stream()
                        .mapToLong(engine -> engine.publisher.stats().sentBatches())
                        .sum());
        report.put(
                "events",
                engines.stream()
                        .mapToLong(engine -> engine.publisher.stats().sentEvents())
                        .sum());
        ObjectNode streams = report.putObject("streams");
        for (Engine engine : engines) {
            KvEventStats stats = engine.publisher.stats();
            streams.putObject(engine.name).put("batches", stats.sentBatches()).put("events", stats.sentEvents());
        }
        System.out.println(report);
    }

    private void stopEngines(@Nullable Attachment attachment) throws InterruptedException {
        try {
            if (attachment != null) {
                attachment.detach();
            }
        } catch (IOException e) {
            System.err.println("The streams keep their sources: " + e.getMessage());
        } finally {
            engines.forEach(engine -> engine.publisher.shutdown());
            stopped.countDown();
        }
    }

    private void stopAndWait() {
        stopping.countDown();
        try {
            if (!stopped.await(SUBSCRIBER_WAIT_SECONDS, TimeUnit.SECONDS)) {
                System.err.println("Stopped before the streams were detached");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}

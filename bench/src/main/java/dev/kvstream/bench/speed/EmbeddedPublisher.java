package dev.kvstream.bench.speed;

import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.client.publish.KvEventSystem;
import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.testkit.FreePorts;
import java.util.concurrent.CompletableFuture;

/** An application's publisher, to a libzmq subscriber. Each side makes its events from their values, and packs them. */
final class EmbeddedPublisher {
    private static final int BATCHES = 20_000;

    private EmbeddedPublisher() {}

    static void measure(Run run) throws Exception {
        String ours = FreePorts.endpoint();
        String theirs = FreePorts.endpoint();
        Program vllm = run.vllm(theirs, FreePorts.endpoint());
        PublisherSettings settings = PublisherSettings.defaults()
                .with(PublisherSettings.ENABLED, true)
                .with(PublisherSettings.ENDPOINT, ours)
                .with(PublisherSettings.REPLAY_ENDPOINT, FreePorts.endpoint());
        try (KvEventSystem publisher = new KvEventSystem(settings)) {
            Comparison rates = Turns.compare(
                    () -> count(run, ours, () -> publish(publisher)),
                    () -> count(run, theirs, () -> vllm.tell(BATCHES)));
            run.table()
                    .row(
                            "Embedded publisher to a libzmq subscriber",
                            "events/s",
                            "vLLM's publisher",
                            rates,
                            Target.atLeast(3));
        }
    }

    private static double count(Run run, String endpoint, Work publish) throws Exception {
        Program subscriber = run.zmqDriver("count", endpoint, BATCHES * Batches.EVENTS);
        subscriber.line();
        publish.run();
        return Double.parseDouble(subscriber.line());
    }

    private static void publish(KvEventSystem publisher) {
        for (int i = 0; i < BATCHES; i++) {
            CompletableFuture<Boolean> sent = publisher.publishAll(
                    Batches.events(i).stream().map(EmbeddedPublisher::madeAgain).toList());
            if (i % Batches.COUNT == 0) {
                Rig.require(sent.join(), "the publisher refused a batch");
            }
        }
    }

    private static KvCacheEvent madeAgain(KvCacheEvent event) {
        return event instanceof BlockStored stored ? stored.withMedium("GPU") : event;
    }
}

package dev.kvstream.cli.simulate;

import dev.kvstream.client.publish.KvEventSystem;
import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.protocol.Limits;
import dev.kvstream.simulator.EventStyle;
import dev.kvstream.simulator.PrefillStep;
import dev.kvstream.simulator.SpanLayout;

/** The ZMQ publisher of one simulated engine. */
final class Engine {
    /** Mooncake's publisher cuts its events into batches of this size. */
    private static final int MOONCAKE_BATCH_EVENTS = 50;

    final String name;
    final KvEventSystem publisher;
    private final EventStyle style;

    /** Its replay socket is at the next port, or anywhere if the port is 0. */
    Engine(String name, int port, EventStyle style) {
        this.name = name;
        this.style = style;
        // vLLM and SGLang send all events of a prefill step in one batch.
        int batchEvents = style == EventStyle.MOONCAKE ? MOONCAKE_BATCH_EVENTS : Limits.MAX_BATCH_EVENTS;
        this.publisher = new KvEventSystem(PublisherSettings.defaults()
                .with(PublisherSettings.ENABLED, true)
                .with(PublisherSettings.ENDPOINT, "tcp://127.0.0.1:" + port)
                .with(PublisherSettings.REPLAY_ENDPOINT, "tcp://127.0.0.1:" + (port == 0 ? 0 : port + 1))
                .with(PublisherSettings.AUTO_PORT, false)
                .with(PublisherSettings.MAX_BATCH_SIZE, batchEvents)
                .with(PublisherSettings.TOPIC, name));
    }

    /** Returns once the step's events are sent, so the publisher's queue never overflows. */
    void publish(PrefillStep step, SpanLayout layout) {
        publisher.publishAll(style.events(step, layout)).join();
    }
}

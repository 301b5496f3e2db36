package dev.kvstream.cli.simulate;

import dev.kvstream.client.publish.KvEventSystem;
import dev.kvstream.client.publish.PublisherSettings;
import java.util.Comparator;
import java.util.List;

/** One simulated engine: a cache, and the ZMQ publisher that tells of its changes. */
final class Engine {
    final String name;
    final BlockCache cache;
    final KvEventSystem publisher;

    private long requests;

    /** Its replay socket is at the next port, or anywhere if the port is 0. */
    Engine(String name, int port, int cacheBlocks) {
        this.name = name;
        this.cache = new BlockCache(cacheBlocks);
        this.publisher = new KvEventSystem(PublisherSettings.defaults()
                .with(PublisherSettings.ENABLED, true)
                .with(PublisherSettings.ENDPOINT, "tcp://127.0.0.1:" + port)
                .with(PublisherSettings.REPLAY_ENDPOINT, "tcp://127.0.0.1:" + (port == 0 ? 0 : port + 1))
                .with(PublisherSettings.AUTO_PORT, false)
                .with(PublisherSettings.TOPIC, name));
    }

    /** Routes as a cache-aware router would: to the longest prefix, unless that engine has far more than its share. */
    static Engine choose(List<Engine> engines, Request request) {
        long least = engines.stream().mapToLong(engine -> engine.requests).min().orElseThrow();
        Comparator<Engine> byPrefix = Comparator.comparingInt(engine -> engine.cache.cachedPrefix(request.blockIds()));
        return engines.stream()
                .filter(engine -> engine.requests <= least + least / 10 + 4)
                .max(byPrefix.thenComparingLong(engine -> -engine.requests))
                .orElseThrow();
    }

    /** Returns once the events are sent, so the publisher's queue never overflows. */
    void serve(Request request, EventStyle style, int blockTokens) {
        requests++;
        publisher
                .publishAll(style.events(cache.serve(request.blockIds()), name, blockTokens))
                .join();
    }
}

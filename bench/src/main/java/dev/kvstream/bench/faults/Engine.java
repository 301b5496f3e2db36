package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Rig;
import dev.kvstream.client.publish.KvEventSystem;
import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;

/** An engine with a live and a replay socket. Each batch has a numbered event for the log's checker, and some change its cache. */
final class Engine implements AutoCloseable {
    private static final int BATCHES_PER_CHANGE = 8;
    private static final int HELD_PROMPTS = 128;

    /** A socket of an engine's, as an end of the network's links. */
    record Link(int partition, boolean replay) {}

    final EngineHistory history = new EngineHistory();

    private final PublisherSettings settings;
    private final String source;
    private final Random random;
    private KvEventSystem sockets;

    Engine(int partition, Network network) throws IOException {
        int live = FreePorts.next();
        int replay = FreePorts.next();
        this.random = new Random(partition);
        this.settings = PublisherSettings.defaults()
                .with(PublisherSettings.ENABLED, true)
                .with(PublisherSettings.AUTO_PORT, false)
                .with(PublisherSettings.ENDPOINT, "tcp://127.0.0.1:" + live)
                .with(PublisherSettings.REPLAY_ENDPOINT, "tcp://127.0.0.1:" + replay);
        this.sockets = new KvEventSystem(settings);
        this.source = "{'endpoint':'tcp://127.0.0.1:%d','replay_endpoint':'tcp://127.0.0.1:%d'}"
                .formatted(
                        network.reach(Set.of(new Link(partition, false)), live),
                        network.reach(Set.of(new Link(partition, true)), replay));
    }

    /** Its stream's {@code source} setting, in JSON with single quotes. */
    String source() {
        return source;
    }

    synchronized void send(long number, String key) {
        List<KvCacheEvent> events = new ArrayList<>(List.of(new BlockUpdateEvent(key, List.of())));
        if (number % BATCHES_PER_CHANGE == 0) {
            List<Integer> held = history.held();
            if (held.size() >= HELD_PROMPTS) {
                int evicted = held.get(random.nextInt(held.size()));
                history.remove(evicted, System.nanoTime());
                events.add(new BlockRemoved(hashesOf(evicted), "GPU", null));
            }
            int stored = history.store(System.nanoTime());
            events.add(BlockStored.of(
                    hashesOf(stored),
                    null,
                    Tokens.of(EngineHistory.tokensOf(stored)),
                    EngineHistory.BLOCK_TOKENS,
                    "GPU"));
        }
        Rig.require(sockets.publishAll(events).join(), "the engine could not send");
    }

    /** Its cache is emptied and its sequence starts again. Its events' numbers go on. */
    synchronized void restart() {
        sockets.close();
        history.held().forEach(prompt -> history.remove(prompt, System.nanoTime()));
        sockets = new KvEventSystem(settings);
    }

    @Override
    public synchronized void close() {
        sockets.close();
    }

    private static List<BlockHash> hashesOf(int prompt) {
        return EngineHistory.hashesOf(prompt).stream().map(BlockHash::of).toList();
    }
}

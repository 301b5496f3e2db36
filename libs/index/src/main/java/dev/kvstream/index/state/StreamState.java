package dev.kvstream.index.state;

import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What one stream holds now: the fold of its events, which can be given back as store events. For one thread at a time. */
public final class StreamState {
    private static final int STRING_OVERHEAD_BYTES = 48;

    private EngineBlocks engine = new EngineBlocks();
    private StoredKeys keys = new StoredKeys();
    private StoredObjects objects = new StoredObjects();

    /** The state at one moment. Any thread may use it, while the stream goes on. */
    @FunctionalInterface
    public interface Frozen {
        /** Stores, parents first, whose fold is the state. Each is built when it is asked for. */
        List<Supplier<KvCacheEvent>> events();
    }

    /** An application's own events change nothing. */
    public void apply(KvCacheEvent event) {
        if (KeyNotes.isClear(event)) {
            engine = new EngineBlocks();
            keys = new StoredKeys();
            objects = new StoredObjects();
        } else if (event instanceof BlockStored stored) {
            engine.store(stored);
        } else if (event instanceof BlockRemoved removed) {
            engine.remove(removed);
        } else if (event instanceof BlockStoreEvent store) {
            keys.store(store);
        } else if (event instanceof BlockUpdateEvent update) {
            keys.update(update);
        } else if (event instanceof ObjectEvent object) {
            objects.apply(object);
        }
    }

    /** It costs a copy of one reference for each block. */
    public Frozen freeze() {
        List<Block> frozenBlocks = engine.blocks.copyOfValues();
        List<BlockStoreEvent> frozenKeys = keys.keys.copyOfValues();
        List<StoredObjects.Held> frozenObjects = objects.objects.copyOfValues();
        return () -> {
            List<Supplier<KvCacheEvent>> events = new ArrayList<>();
            EngineBlocks.describe(frozenBlocks, events);
            StoredKeys.describe(frozenKeys, events);
            StoredObjects.describe(frozenObjects, events);
            return events;
        };
    }

    /** A Mooncake key with its present replicas; null if it is nowhere. */
    public @Nullable BlockStoreEvent key(String key) {
        return keys.keys.get(key);
    }

    /** Blocks, keys and objects. */
    public int size() {
        return engine.blocks.size() + keys.keys.size() + objects.objects.size();
    }

    /** About how much memory it takes. */
    public long bytes() {
        return engine.blocks.bytes() + keys.keys.bytes() + objects.objects.bytes();
    }

    /** Forgets what was stored longest ago until it takes no more than that, and returns how much it forgot. */
    public int shrinkTo(long maxBytes) {
        int before = size();
        List<WeighedMap<?, ?>> parts = List.of(engine.blocks, keys.keys, objects.objects);
        while (bytes() > Math.max(0, maxBytes)) {
            Collections.max(parts, Comparator.comparingLong(WeighedMap::bytes)).removeOldest();
        }
        return before - size();
    }

    static long bytesOf(@Nullable String text) {
        return text == null ? 0 : STRING_OVERHEAD_BYTES + text.length();
    }
}

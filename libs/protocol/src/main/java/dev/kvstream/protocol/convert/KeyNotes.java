package dev.kvstream.protocol.convert;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The state of each key just before each of a batch's stores and updates. Kept with the batch, the notes make its
 * conversion the same whenever it is done. One note is a little-endian u64 block hash and a byte of tiers.
 */
public final class KeyNotes {
    private static final int NOTE_BYTES = Long.BYTES + 1;

    private KeyNotes() {}

    /** Takes the notes for the events that come next, and brings the memory up to date with them. */
    public static byte[] take(List<KvCacheEvent> events, KeyMemory memory) {
        ByteBuffer notes = ByteBuffer.allocate(events.size() * NOTE_BYTES).order(ByteOrder.LITTLE_ENDIAN);
        for (KvCacheEvent event : events) {
            String key = keyOf(event);
            if (isClear(event)) {
                memory.clear();
            } else if (key != null) {
                KeyState before = memory.get(key);
                notes.putLong(before.blockHash()).put((byte) before.tiers());
                memory.put(key, before.after(event));
            }
        }
        return Arrays.copyOf(notes.array(), notes.position());
    }

    /** The state in which events with these notes leave each key that they touch after their last clear. */
    public static Map<String, KeyState> outcome(List<KvCacheEvent> events, byte[] notes) {
        Map<String, KeyState> outcome = new HashMap<>();
        Iterator<KeyState> states = read(notes);
        for (KvCacheEvent event : events) {
            String key = keyOf(event);
            if (isClear(event)) {
                outcome.clear();
            } else if (key != null) {
                outcome.put(key, states.next().after(event));
            }
        }
        return outcome;
    }

    public static boolean isClear(KvCacheEvent event) {
        return event instanceof RemoveAllEvent
                || event instanceof AllBlocksCleared
                || (event instanceof ObjectEvent object && object.type().equals(ObjectEvent.CLEARED));
    }

    static Iterator<KeyState> read(byte[] notes) {
        ByteBuffer buffer = ByteBuffer.wrap(notes).order(ByteOrder.LITTLE_ENDIAN);
        List<KeyState> states = new ArrayList<>();
        while (buffer.hasRemaining()) {
            states.add(new KeyState(buffer.getLong(), buffer.get()));
        }
        return states.iterator();
    }

    private static @Nullable String keyOf(KvCacheEvent event) {
        if (event instanceof BlockStoreEvent store) {
            return store.mooncakeKey();
        }
        return event instanceof BlockUpdateEvent update ? update.mooncakeKey() : null;
    }
}

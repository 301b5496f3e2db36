package dev.kvstream.protocol.convert;

import java.util.LinkedHashMap;
import java.util.Map;

/** Remembers one stream's Mooncake keys, because an update names only its key and routers know only hashes. */
public interface KeyMemory {
    KeyState get(String key);

    /** A state with no tiers forgets the key. */
    void put(String key, KeyState state);

    void clear();

    /** A memory on the heap that forgets the key that was changed longest ago once it is full. */
    static KeyMemory onHeap(int capacity) {
        Map<Long, KeyState> states = new LinkedHashMap<>();
        return new KeyMemory() {
            @Override
            public KeyState get(String key) {
                return states.getOrDefault(TextHash.of(key), KeyState.UNKNOWN);
            }

            @Override
            public void put(String key, KeyState state) {
                long digest = TextHash.of(key);
                states.remove(digest);
                if (state.tiers() != 0) {
                    states.put(digest, state);
                }
                if (states.size() > capacity) {
                    states.remove(states.keySet().iterator().next());
                }
            }

            @Override
            public void clear() {
                states.clear();
            }
        };
    }
}

package dev.kvstream.publisher.log;

import dev.kvstream.log.state.PartitionState;
import dev.kvstream.ring.NameTable;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingWriter;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;

/** Gives each stream one of the ring's 4095 flow ids, and recycles those of streams that have ended. */
final class FlowIds {
    private record Released(int id, long lastSeqno) {}

    private final RingWriter writer;
    private final Map<String, Integer> ids = new HashMap<>();
    private final Queue<Integer> unused = new ArrayDeque<>();
    private final Queue<Released> released = new ArrayDeque<>();

    FlowIds(RingWriter writer, PartitionState state) {
        this.writer = writer;
        NameTable names = writer.ring().flowNames();
        Map<String, Long> newest = new HashMap<>();
        for (int id = 1; id <= Ring.MAX_FLOW_ID; id++) {
            NameTable.Binding binding = names.binding(id);
            if (binding == null) {
                unused.add(id);
            } else if (state.stream(binding.name()) == null
                    || newest.getOrDefault(binding.name(), 0L) > binding.sinceSeqno()) {
                released.add(new Released(id, state.seqno()));
            } else {
                release(binding.name(), state.seqno());
                ids.put(binding.name(), id);
                newest.put(binding.name(), binding.sinceSeqno());
            }
        }
        // A new ring knows none of the streams.
        state.streams().forEach(stream -> idOf(stream.getName()));
    }

    /** Whether one more stream can have an id, given that the records up to that seqno may be given up. */
    boolean hasRoom(long dispensableSeqno) {
        Released oldest = released.peek();
        return !unused.isEmpty()
                || (oldest != null
                        && oldest.lastSeqno()
                                <= Math.max(dispensableSeqno, writer.ring().floorSeqno() - 1));
    }

    /** The ring gives up the records up to here when the stream gets its id; 0 if it gives up none. */
    long lastSeqnoGivenUpFor(String stream) {
        Released oldest = released.peek();
        return oldest == null || !unused.isEmpty() || stream.isEmpty() || has(stream) ? 0 : oldest.lastSeqno();
    }

    boolean has(String stream) {
        return ids.containsKey(stream);
    }

    /** The stream's id, which a new stream gets here; check {@link #hasRoom} first. */
    int idOf(String stream) {
        Integer known = ids.get(stream);
        if (known != null) {
            return known;
        }
        int id = unused.isEmpty() ? recycle() : unused.remove();
        writer.nameFlow(id, stream);
        ids.put(stream, id);
        return id;
    }

    void release(String stream, long lastSeqno) {
        Integer id = ids.remove(stream);
        if (id != null) {
            released.add(new Released(id, lastSeqno));
        }
    }

    private int recycle() {
        Released oldest = released.remove();
        writer.raiseFloor(oldest.lastSeqno() + 1);
        return oldest.id();
    }
}

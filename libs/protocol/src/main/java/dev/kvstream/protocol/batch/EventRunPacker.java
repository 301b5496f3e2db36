package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.BuiltInEvents;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.PackWriter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageBufferPacker;
import org.msgpack.core.MessagePack;

/**
 * Packs and checks events in memory that it reuses. A built-in event is scanned only if its values leave a doubt, and an
 * application's own event always is. It is for one thread at a time.
 */
public final class EventRunPacker {
    private static final int INITIAL_BYTES = 1 << 10;

    /** A run ends once it has this many bytes, which bounds the memory that packing takes beside the result. */
    private static final int RUN_BYTES = 256 << 10;

    private static final int KEPT_BYTES = 4 * RUN_BYTES;

    private final int maxBatchEvents;
    private PackWriter out = new PackWriter(INITIAL_BYTES);
    private @Nullable MessageBufferPacker customPacker;
    private int[] table = new int[16 * EventRun.COLUMNS];

    /** These describe the event that was written last. */
    private int listed;

    private boolean needsRank;

    public EventRunPacker(int maxBatchEvents) {
        this.maxBatchEvents = maxBatchEvents;
    }

    /**
     * Returns the events in order, in runs that each fit a batch.
     *
     * @throws MalformedException unless each packs to one event that can be understood, under its own tag
     */
    public List<EventRun> pack(KvCacheEvent[] events) {
        List<EventRun> runs = new ArrayList<>(1);
        BatchBudget budget = new BatchBudget(maxBatchEvents);
        int runStart = 0;
        out.clear();
        for (KvCacheEvent event : events) {
            int start = out.size();
            write(event);
            if (start - runStart >= RUN_BYTES || !budget.tryAdd(out.size() - start, listed)) {
                runs.add(toRun(runStart, budget.events()));
                budget = new BatchBudget(maxBatchEvents);
                budget.tryAdd(out.size() - start, listed);
                runStart = startRunAt(start);
            }
            addRow(budget.events() - 1, out.size() - runStart);
        }
        if (budget.events() > 0) {
            runs.add(toRun(runStart, budget.events()));
        }
        if (out.array().length > KEPT_BYTES) {
            out = new PackWriter(INITIAL_BYTES);
        }
        return runs;
    }

    private void write(KvCacheEvent event) {
        int start = out.size();
        listed = BuiltInEvents.write(event, out);
        needsRank = event instanceof EngineEvent;
        if (listed == BuiltInEvents.NOT_BUILT_IN) {
            byte[] packed = packCustom(event);
            scan(packed, event);
            out.raw(packed);
        } else if (listed == BuiltInEvents.NEEDS_SCAN
                || listed > Limits.MAX_LISTED
                || out.size() - start > LooseEvents.MAX_EVENT_BYTES) {
            scan(Arrays.copyOfRange(out.array(), start, out.size()), event);
        }
    }

    private void scan(byte[] packed, KvCacheEvent event) {
        EventView view = LooseEvents.check(packed, event.type());
        listed = view.listed();
        needsRank = LooseEvents.needsRank(view);
    }

    /** A packer in which an event failed is not used again. */
    private byte[] packCustom(KvCacheEvent event) {
        MessageBufferPacker packer = customPacker == null ? MessagePack.newDefaultBufferPacker() : customPacker;
        customPacker = null;
        try {
            event.pack(packer);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        byte[] packed = packer.toByteArray();
        packer.clear();
        customPacker = packed.length > KEPT_BYTES ? null : packer;
        return packed;
    }

    private void addRow(int event, int end) {
        int row = event * EventRun.COLUMNS;
        if (row == table.length) {
            table = Arrays.copyOf(table, 2 * row);
        }
        table[row + EventRun.END] = end;
        table[row + EventRun.LISTED] = listed;
        table[row + EventRun.RANKED] = needsRank ? 1 : 0;
    }

    private EventRun toRun(int start, int events) {
        return new EventRun(out.array(), start, Arrays.copyOf(table, events * EventRun.COLUMNS));
    }

    /** Returns where the event at that offset now is. It is moved to the front once much lies before it. */
    private int startRunAt(int start) {
        if (start < RUN_BYTES) {
            return start;
        }
        byte[] event = Arrays.copyOfRange(out.array(), start, out.size());
        out.clear();
        out.raw(event);
        return 0;
    }
}

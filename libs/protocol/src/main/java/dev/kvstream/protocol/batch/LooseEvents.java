package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.util.List;
import java.util.function.Function;

/** Checks events that are in no batch yet, and makes batches of them. */
public final class LooseEvents {
    public static final int MAX_EVENT_BYTES = Limits.MAX_PAYLOAD_BYTES - BatchWriter.OVERHEAD_BYTES;

    private LooseEvents() {}

    /** Keeps the array; throws {@link MalformedException} unless it is one event that can be understood. */
    public static EventView check(byte[] event) {
        EventView view = KvBatch.scanEvent(event);
        String problem = view.problem();
        if (problem != null) {
            throw new MalformedException(problem);
        }
        if (view.length() > MAX_EVENT_BYTES) {
            throw new MalformedException("event: " + view.length() + " bytes do not fit a batch of 16 MiB");
        }
        return view;
    }

    /** As {@link #check(byte[])}, for an event that must also have that tag. */
    public static EventView check(byte[] event, String type) {
        EventView view = check(event);
        if (!view.type().equals(type)) {
            throw new MalformedException(
                    "type: the event is a " + Names.quote(type) + " but packs the tag " + Names.quote(view.type()));
        }
        return view;
    }

    /** How many of the first events make the next batch, which must keep the {@link Limits} to be readable. */
    public static int countNextBatch(List<EventView> events, int maxEvents) {
        return countNextBatch(events, Function.identity(), maxEvents);
    }

    /** As {@link #countNextBatch(List, int)}, for objects that each hold an event. */
    public static <T> int countNextBatch(List<T> holders, Function<T, EventView> eventOf, int maxEvents) {
        BatchBudget budget = new BatchBudget(maxEvents);
        for (T holder : holders) {
            EventView event = eventOf.apply(holder);
            if (!budget.tryAdd(event.length(), event.listed())) {
                break;
            }
        }
        return budget.events();
    }

    /** A batch of the events, made now. */
    public static KvBatch toBatch(List<EventView> events) {
        List<EventView> own = List.copyOf(events);
        Long rank = own.stream().anyMatch(LooseEvents::needsRank) ? 0L : null;
        double timestamp = BatchWriter.now();
        return KvBatch.assembled(BatchWriter.joinScanned(timestamp, own, rank), timestamp, own, rank);
    }

    /** A batch with an engine's event gets rank 0, without which some routers refuse it. */
    static boolean needsRank(EventView event) {
        return event.format() != EventFormat.MOONCAKE && event.format() != EventFormat.UNKNOWN;
    }
}

package dev.kvstream.history.log;

import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.store.HistoryStore;
import java.util.function.UnaryOperator;

/** Reads and changes partitions' heads. A change is a compare-and-set, so any number of replicas can make them. */
public final class Heads {
    private final HistoryStore store;

    public Heads(HistoryStore store) {
        this.store = store;
    }

    /** Empty, with no epochs, for a partition that history does not know. */
    public PartitionInfo get(int partition) {
        return store.head(partition).map(HistoryStore.Head::info).orElse(PartitionInfo.getDefaultInstance());
    }

    /** The change is worked out again whenever another came between, so whatever else it does must be repeatable. */
    public PartitionInfo update(int partition, UnaryOperator<PartitionInfo> change) {
        while (true) {
            HistoryStore.Head head =
                    store.head(partition).orElse(new HistoryStore.Head(0, PartitionInfo.getDefaultInstance()));
            PartitionInfo changed = change.apply(head.info());
            if (changed.equals(head.info()) || store.swapHead(partition, head.version(), changed)) {
                return changed;
            }
        }
    }
}

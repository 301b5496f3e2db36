package dev.kvstream.history.catalog;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Finishes the drops of collections in one append. The publisher drops only the streams that it remembers, so this finds
 * the collections' other ended streams in the catalog, and makes their records due for the next sweep.
 */
final class CollectionDrops {
    private final HistoryStore store;
    private final int partition;

    /** The seqno of each collection's drop, until it is finished. */
    private final Map<String, Long> drops = new HashMap<>();

    private @Nullable Manifest manifest;

    CollectionDrops(HistoryStore store, int partition) {
        this.store = store;
        this.partition = partition;
    }

    /** Takes the next system event, which the partition's stored manifest must not have been given yet. */
    void add(Frame record) {
        SystemEvent event;
        try {
            event = SystemFrame.decode(record.payload()).event();
        } catch (MalformedException e) {
            // The consumer of system events logs and counts it.
            return;
        }
        Manifest before = manifest == null ? new SystemEventConsumer(store).manifestOf(partition) : manifest;
        if (event.kind() == SystemEvent.Kind.DROP_COLLECTION) {
            Manifests.nameOf(before, event).ifPresent(collection -> drops.put(collection, record.seqno()));
        }
        manifest = Manifests.apply(before, event);
    }

    /** Returns the names of the ended streams of the collections that were dropped since the last call. */
    List<String> finish() {
        if (drops.isEmpty()) {
            return List.of();
        }
        List<CatalogEntry> ended = store.catalog()
                .all("")
                .map(Table.Row::value)
                .filter(this::endedBeforeDrop)
                .toList();
        drops.clear();
        ended.stream().filter(entry -> !wasDeleted(entry)).forEach(this::expire);
        return ended.stream().map(CatalogEntry::getStream).toList();
    }

    private boolean endedBeforeDrop(CatalogEntry entry) {
        return entry.getPartition() == partition
                && !entry.getExists()
                && EarlierScopes.wasDefined(entry)
                && entry.getSeqno() < drops.getOrDefault(Tenants.fullName(entry.getCollection()), 0L);
    }

    /** Such a stream's records are hidden already, except for the one that tells its readers of the deletion. */
    private static boolean wasDeleted(CatalogEntry entry) {
        return entry.getHiddenThrough() == entry.getSeqno() - 1;
    }

    private void expire(CatalogEntry ended) {
        store.catalog()
                .update(
                        ended.getStream(),
                        old -> old.filter(entry -> entry.getPartition() == partition)
                                .map(entry -> entry.toBuilder()
                                        .setExpiredThrough(ended.getSeqno())
                                        .build())
                                .or(() -> old));
    }
}

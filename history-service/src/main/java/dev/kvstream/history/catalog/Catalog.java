package dev.kvstream.history.catalog;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.PlaceRequest;
import dev.kvstream.api.internal.Placement;
import dev.kvstream.api.internal.StreamCheckpoint;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.StreamDrop;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.internal.Tombstone;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;

/** Where each stream lives and what it belongs to. It is brought up to date before the head passes a record that changes it. */
public final class Catalog {
    private final HistoryStore store;

    public Catalog(HistoryStore store) {
        this.store = store;
    }

    /** The default instance for a name that history has not heard of. */
    public CatalogEntry get(String stream) {
        return store.catalog().get(stream).orElse(CatalogEntry.getDefaultInstance());
    }

    public Map<String, CatalogEntry> all() {
        return store.catalog().all("").collect(Collectors.toMap(Table.Row::key, Table.Row::value));
    }

    public Placement place(PlaceRequest request) {
        Optional<CatalogEntry> entry = store.catalog().get(request.getStream());
        if (entry.isEmpty() && request.hasProposed()) {
            return Placement.newBuilder()
                    .setPartition(claim(request.getStream(), request.getProposed()))
                    .setSettled(true)
                    .build();
        }
        Placement.Builder placement = Placement.newBuilder()
                .setSettled(entry.isPresent())
                .setExists(entry.filter(CatalogEntry::getExists).isPresent());
        entry.or(() -> ancestorOf(request.getStream()))
                .ifPresent(found -> placement.setPartition(found.getPartition()));
        return placement.build();
    }

    /** The stream's partition. A new one goes with the stream that it is named under, whose source may discover it. */
    public int claim(String stream, int proposed) {
        return claimIn(
                stream, ancestorOf(stream).map(CatalogEntry::getPartition).orElse(proposed));
    }

    /** The stream's partition, which is the given one if the name has no place yet. */
    int claimIn(String stream, int partition) {
        return store.catalog()
                .update(
                        stream,
                        old -> old.or(() -> Optional.of(CatalogEntry.newBuilder()
                                .setStream(stream)
                                .setChangedMs(System.currentTimeMillis())
                                .setPartition(partition)
                                .build())))
                .orElseThrow()
                .getPartition();
    }

    /** Takes in records that are being appended. It may be repeated. */
    public void note(int partition, List<Frame> records) {
        Set<String> purged = new HashSet<>();
        CollectionDrops drops = new CollectionDrops(store, partition);
        for (Frame record : records) {
            if (record.type() != RecordType.SYSTEM_EVENT) {
                // A later record may start one of the dropped names again.
                purged.addAll(drops.finish());
            }
            switch (record.type()) {
                case SYSTEM_EVENT -> drops.add(record);
                case STREAM_DEFINED ->
                    change(
                            partition,
                            record.stream(),
                            record.seqno(),
                            entry -> define(entry, Messages.parse(StreamDefinition.parser(), record), record.seqno()));
                case STREAM_RETIRED ->
                    change(partition, record.stream(), record.seqno(), entry -> entry.setExists(false));
                case STREAM_DROPPED -> {
                    change(
                            partition,
                            record.stream(),
                            record.seqno(),
                            entry -> entry.setExists(false).setHiddenThrough(record.seqno() - 1));
                    if (Messages.parse(StreamDrop.parser(), record).getWithCollection()) {
                        purged.add(record.stream());
                    }
                }
                default -> {}
            }
        }
        purged.addAll(drops.finish());
        if (!purged.isEmpty()) {
            store.subscribers()
                    .all("")
                    .filter(row -> purged.contains(row.value().getChannel()))
                    .forEach(row -> store.subscribers().update(row.key(), old -> Optional.empty()));
        }
    }

    /** Makes up for records that history never got, from the publisher's own fold of them. */
    public void reconcile(int partition, PartitionCheckpoint state) {
        for (StreamCheckpoint stream : state.getStreamsList()) {
            change(
                    partition,
                    stream.getName(),
                    state.getSeqno(),
                    entry -> define(entry, stream.getDefinition(), stream.getScopeSince())
                            .setHiddenThrough(stream.getHiddenThrough()));
        }
        for (Tombstone ended : state.getTombstonesList()) {
            change(
                    partition,
                    ended.getName(),
                    state.getSeqno(),
                    entry -> EarlierScopes.move(entry, ended.getCollection(), ended.getScopeSince())
                            .setExists(false)
                            .setHiddenThrough(ended.getHiddenThrough()));
        }
    }

    /** Forgets names that have no stream, no records and no subscribers, and have not changed since then. */
    public void forget(Set<String> inUse, long beforeMs) {
        store.catalog()
                .all("")
                .filter(row ->
                        !row.value().getExists() && row.value().getChangedMs() < beforeMs && !inUse.contains(row.key()))
                .filter(row -> !new StoredRecords(store, row.value().getPartition()).hasAny(row.key()))
                .forEach(row -> store.catalog().swap(row.key(), row.version(), null));
    }

    /** A subscriber of a channel that is in that partition. Its place in any other means nothing there. */
    public static SubscriptionState movedTo(int partition, SubscriptionState state) {
        if (state.getPartition() == partition) {
            return state;
        }
        return state.toBuilder()
                .setPartition(partition)
                .clearAcknowledged()
                .clearHighestOffered()
                .clearSent()
                .setHeld(false)
                .build();
    }

    private static CatalogEntry.Builder define(
            CatalogEntry.Builder entry, StreamDefinition definition, long sinceSeqno) {
        return EarlierScopes.move(entry, definition.getSettings().getCollection(), sinceSeqno)
                .setExists(true)
                .setModel(definition.getSettings().getModel());
    }

    /** A name that lives in one partition and is configured in another too stays where it was first. */
    private void change(int partition, String stream, long seqno, UnaryOperator<CatalogEntry.Builder> change) {
        store.catalog()
                .get(stream)
                .filter(known -> known.getPartition() != partition && !known.getExists())
                .ifPresent(known -> moveSubscribers(stream, partition));
        store.catalog().update(stream, old -> {
            CatalogEntry entry = old.filter(known -> known.getPartition() == partition || known.getExists())
                    .orElse(CatalogEntry.newBuilder()
                            .setStream(stream)
                            .setPartition(partition)
                            .build());
            CatalogEntry changed = change.apply(entry.toBuilder()).build();
            if (entry.getPartition() != partition || entry.getSeqno() >= seqno || changed.equals(entry)) {
                return old;
            }
            return Optional.of(changed.toBuilder()
                    .setSeqno(seqno)
                    .setChangedMs(System.currentTimeMillis())
                    .build());
        });
    }

    /** For a channel that begins elsewhere than its subscribers were told. They must subscribe again, and miss nothing. */
    private void moveSubscribers(String channel, int partition) {
        store.subscribers()
                .all("")
                .filter(row ->
                        row.value().getChannel().equals(channel) && row.value().getPartition() != partition)
                .forEach(row ->
                        store.subscribers().update(row.key(), old -> old.map(state -> movedTo(partition, state))));
    }

    private Optional<CatalogEntry> ancestorOf(String stream) {
        int slash = stream.lastIndexOf('/');
        return slash <= 0
                ? Optional.empty()
                : store.catalog().get(stream.substring(0, slash)).or(() -> ancestorOf(stream.substring(0, slash)));
    }
}

package dev.kvstream.history.catalog;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.EarlierScope;
import dev.kvstream.api.internal.StreamChange;
import dev.kvstream.api.internal.StreamChangeAllowed;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.List;
import java.util.stream.Stream;

/**
 * Refuses a tenant's change of its own stream for the causes that the stream's partition cannot know: the engines that a
 * spread source has in other partitions, and the records from before the name came to its scope.
 */
public final class StreamChangeCheck {
    private final HistoryStore store;

    public StreamChangeCheck(HistoryStore store) {
        this.store = store;
    }

    public StreamChangeAllowed require(StreamChange change) {
        String name = change.getStream();
        Tenancy tenancy = change.getTenancy();
        CatalogEntry stream = new Catalog(store).get(name);
        if (!stream.getExists() || !Tenants.admits(tenancy, stream.getCollection())) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "History does not have " + Names.quote(name) + " yet; try again");
        }
        List<CatalogEntry> under = streamsUnder(name);
        if (under.stream()
                .anyMatch(other -> other.getPartition() != stream.getPartition()
                        && !Tenants.admits(tenancy, other.getCollection()))) {
            throw new RefusedException(ErrorCode.PERMISSION_DENIED, Tenants.discoveredInAnotherScope(name));
        }
        if (change.getDeletes()) {
            Stream.concat(Stream.of(stream), under.stream())
                    .filter(entry -> Tenants.admits(tenancy, entry.getCollection()))
                    .forEach(entry -> requireOnlyOwnRecords(entry, tenancy));
        }
        return StreamChangeAllowed.getDefaultInstance();
    }

    private List<CatalogEntry> streamsUnder(String name) {
        String prefix = name + "/";
        return store.catalog()
                .all(prefix)
                .takeWhile(row -> row.key().startsWith(prefix))
                .map(Table.Row::value)
                .filter(CatalogEntry::getExists)
                .toList();
    }

    private void requireOnlyOwnRecords(CatalogEntry entry, Tenancy tenancy) {
        // The record after the hidden ones only tells of their deletion.
        long after = entry.getHiddenThrough() == 0 ? 0 : entry.getHiddenThrough() + 1;
        for (EarlierScope earlier : entry.getEarlierScopesList()) {
            if (!Tenants.admitsScope(tenancy, earlier.getScope())
                    && hasRecords(entry, after, earlier.getThroughSeqno())) {
                throw new RefusedException(
                        ErrorCode.PERMISSION_DENIED,
                        "stream: another scope has records under the name " + Names.quote(entry.getStream())
                                + ", so only an admin of both can delete it until they expire");
            }
            after = Math.max(after, earlier.getThroughSeqno());
        }
    }

    private boolean hasRecords(CatalogEntry entry, long afterSeqno, long throughSeqno) {
        return afterSeqno < throughSeqno
                && !new StoredRecords(store, entry.getPartition())
                        .read(RecordRange.firstOf(entry.getStream(), afterSeqno, throughSeqno))
                        .frames()
                        .isEmpty();
    }
}

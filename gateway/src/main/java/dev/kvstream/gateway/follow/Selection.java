package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.service.CloudEvents;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Which records a consumer wants, and may have.
 *
 * @param streams empty for all
 * @param user set if other users' CloudEvents are left out
 */
record Selection(
        Set<String> streams,
        EventFilter filter,
        Tenancy tenancy,
        @Nullable String user) {
    /** What it takes of a record; null if nothing. */
    @Nullable
    Item select(LogPage.Entry entry) {
        Frame record = entry.record;
        if (entry.item instanceof SystemItem) {
            return Tenants.admitsScope(tenancy, entry.belongsTo) ? entry.item : null;
        }
        if (!wants(record.stream(), entry.belongsTo) || (user != null && !CloudEvents.isFor(user, record))) {
            return null;
        }
        return entry.item.filtered(filter);
    }

    boolean wants(Gap gap, LogPage page) {
        return gap.getStream().isEmpty()
                || wants(gap.getStream(), page.collectionOf(gap.getStream(), gap.getLastSeqno()));
    }

    /** Whether every record of its streams is taken, so that a read need fetch no more than are wanted. */
    boolean takesAll() {
        return filter.takesAll() && user == null && Tenants.takesAll(tenancy);
    }

    boolean wants(String stream, String collection) {
        return (streams.isEmpty() || streams.contains(stream)) && Tenants.admits(tenancy, collection);
    }
}

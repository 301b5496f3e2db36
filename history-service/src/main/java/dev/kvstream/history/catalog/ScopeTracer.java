package dev.kvstream.history.catalog;

import dev.kvstream.api.internal.EarlierScope;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Tenants;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * Finds the changes of scope that an earlier release made, from the definitions of streams that history still has, and adds
 * them to the catalog. The records of that release have no scopes of their own, so their readers depend on these.
 */
public final class ScopeTracer {
    private final Map<String, String> scopes = new HashMap<>();

    /** The next sequence of each stream that was retired after all of its definitions had expired. */
    private final Map<String, Long> retiredInUnknownScope = new HashMap<>();

    private final Map<String, List<EarlierScope>> found = new HashMap<>();

    /** Takes a partition's next internal record. Returns false at the first that has a scope, where the search can end. */
    public boolean add(Frame record) {
        if (record.hasScope()) {
            return false;
        }
        if (record.type() == RecordType.STREAM_DEFINED) {
            define(record);
        } else if (record.type() == RecordType.STREAM_RETIRED && !scopes.containsKey(record.stream())) {
            retiredInUnknownScope.put(record.stream(), record.sequence());
        }
        return true;
    }

    /** It may be repeated. */
    public void save(HistoryStore store, int partition) {
        found.forEach((stream, earlier) -> store.catalog()
                .update(
                        stream,
                        old -> old.map(entry ->
                                entry.getPartition() == partition ? EarlierScopes.prepend(entry, earlier) : entry)));
    }

    private void define(Frame record) {
        String scope = Tenants.scopeOf(
                Messages.parse(StreamDefinition.parser(), record).getSettings().getCollection());
        String left = scopes.put(record.stream(), scope);
        // Numbers start again only if the publisher had forgotten the name, and then any tenant could take it.
        if (left == null && record.sequence() < retiredInUnknownScope.getOrDefault(record.stream(), 0L)) {
            left = Tenants.UNKNOWN_SCOPE;
        }
        if (left != null && !left.equals(scope)) {
            found.computeIfAbsent(record.stream(), stream -> new ArrayList<>())
                    .add(EarlierScope.newBuilder()
                            .setScope(left)
                            .setThroughSeqno(record.seqno() - 1)
                            .setUntilMs(TimeUnit.NANOSECONDS.toMillis(record.timeNanos()))
                            .build());
        }
    }
}

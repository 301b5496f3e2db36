package dev.kvstream.history.catalog;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.CatalogEntryOrBuilder;
import dev.kvstream.api.internal.EarlierScope;
import dev.kvstream.log.manifest.Tenants;
import java.util.List;
import java.util.function.Predicate;

/** Keeps and reads a catalog entry's list of the scopes that its name has left. */
public final class EarlierScopes {
    private static final int MAX_SCOPES = 8;

    private EarlierScopes() {}

    /** The name's records up to this seqno were written before it came to its present scope. */
    public static long throughSeqno(CatalogEntryOrBuilder entry) {
        int count = entry.getEarlierScopesCount();
        return count == 0 ? 0 : entry.getEarlierScopes(count - 1).getThroughSeqno();
    }

    /** Whether a stream has had the name. An entry is also made to give a place to a name that is only subscribed to. */
    static boolean wasDefined(CatalogEntryOrBuilder entry) {
        return entry.getExists() || entry.getSeqno() > 0;
    }

    /** The first earlier scope that passes the test, or else the present scope. */
    static String find(CatalogEntry entry, Predicate<EarlierScope> test) {
        return entry.getEarlierScopesList().stream()
                .filter(test)
                .map(EarlierScope::getScope)
                .findFirst()
                .orElse(Tenants.scopeOf(entry.getCollection()));
    }

    /**
     * Puts the name in a collection, and notes the scope that it leaves.
     *
     * @param sinceSeqno the record with which the name came to the collection's scope; 0 if that is not known
     */
    static CatalogEntry.Builder move(CatalogEntry.Builder entry, String collection, long sinceSeqno) {
        String left = wasDefined(entry) ? Tenants.scopeOf(entry.getCollection()) : Tenants.UNKNOWN_SCOPE;
        if (!left.equals(Tenants.scopeOf(collection)) && (wasDefined(entry) || sinceSeqno > 0)) {
            entry.addEarlierScopes(EarlierScope.newBuilder()
                    .setScope(left)
                    .setThroughSeqno(Math.max(throughSeqno(entry), sinceSeqno - 1))
                    .setUntilMs(System.currentTimeMillis()));
        }
        return bound(entry).setCollection(collection);
    }

    /** Puts scopes that were found in stored records before those that the entry has noted since. */
    static CatalogEntry prepend(CatalogEntry entry, List<EarlierScope> found) {
        long through = found.get(found.size() - 1).getThroughSeqno();
        CatalogEntry.Builder joined = entry.toBuilder().clearEarlierScopes().addAllEarlierScopes(found);
        entry.getEarlierScopesList().stream()
                .filter(noted -> noted.getThroughSeqno() > through)
                .forEach(joined::addEarlierScopes);
        return bound(joined).build();
    }

    /** The oldest scopes merge into one that is unknown. */
    private static CatalogEntry.Builder bound(CatalogEntry.Builder entry) {
        while (entry.getEarlierScopesCount() > MAX_SCOPES) {
            entry.removeEarlierScopes(0).getEarlierScopesBuilder(0).setScope(Tenants.UNKNOWN_SCOPE);
        }
        return entry;
    }
}

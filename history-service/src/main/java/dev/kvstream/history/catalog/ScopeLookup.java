package dev.kvstream.history.catalog;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.SubscriptionStateOrBuilder;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.history.manifest.ManifestRegister;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Finds the scopes of stored records and of subscribers. It remembers what it has read, so use it for one call only. */
public final class ScopeLookup {
    private final HistoryStore store;
    private final Map<String, CatalogEntry> entries = new HashMap<>();
    private final Map<Integer, Manifest> manifests = new HashMap<>();
    private @Nullable Manifest newestManifest;

    public ScopeLookup(HistoryStore store) {
        this.store = store;
    }

    /** The default instance for a name that history has not heard of. */
    public CatalogEntry entryOf(String stream) {
        return entries.computeIfAbsent(stream, new Catalog(store)::get);
    }

    /** The scope that a channel is in now. A name that no stream has had is the default scope's, whose publish would start it. */
    public String scopeOfChannel(String channel) {
        return Tenants.scopeOf(entryOf(channel).getCollection());
    }

    public boolean admits(Tenancy tenancy, int partition, Frame record) {
        return Tenants.takesAll(tenancy) || Tenants.admitsScope(tenancy, scopeOf(partition, record));
    }

    /** The scope that a stream's record was written for, which may be {@link Tenants#UNKNOWN_SCOPE}. */
    public String scopeOf(int partition, Frame record) {
        if (!record.hasScope()) {
            return findByName(partition, record).orElse(Tenants.UNKNOWN_SCOPE);
        }
        // The partition's manifest lacks a new scope for a while if the ring overwrote its system event.
        return Manifests.scope(manifestOf(partition), record.scopeId())
                .or(() -> Manifests.scope(newestManifest(), record.scopeId()))
                .map(ManifestScope::getName)
                .orElse(Tenants.UNKNOWN_SCOPE);
    }

    /** The scope that the record's stream was in at the time. It is empty if the catalog does not have the stream here. */
    public Optional<String> findByName(int partition, Frame record) {
        CatalogEntry entry = entryOf(record.stream());
        if (hasNoTenants(partition, entry)) {
            return Optional.of(Manifests.DEFAULT_NAME);
        }
        return entry.getPartition() == partition && EarlierScopes.wasDefined(entry)
                ? Optional.of(EarlierScopes.find(entry, earlier -> record.seqno() <= earlier.getThroughSeqno()))
                : Optional.empty();
    }

    /**
     * The scope that a subscriber was made in, which may be {@link Tenants#UNKNOWN_SCOPE}. One that an earlier release stored
     * has the scope that its channel was in when it was last used.
     */
    public String scopeOf(SubscriptionStateOrBuilder subscriber) {
        if (subscriber.hasScopeId()
                && !idOf(subscriber.getPartition(), subscriber.getScope())
                        .equals(Optional.of(subscriber.getScopeId()))) {
            return Tenants.UNKNOWN_SCOPE;
        }
        if (!subscriber.getScope().isEmpty()) {
            return subscriber.getScope();
        }
        CatalogEntry entry = entryOf(subscriber.getChannel());
        if (hasNoTenants(subscriber.getPartition(), entry)) {
            return Manifests.DEFAULT_NAME;
        }
        boolean mayBeOfDeletedStream =
                entry.getExists() && entry.getHiddenThrough() > 0 && subscriber.getLastPollMs() < entry.getChangedMs();
        String scope = EarlierScopes.find(entry, earlier -> subscriber.getLastPollMs() <= earlier.getUntilMs());
        return mayBeOfDeletedStream && scope.equals(Tenants.scopeOf(entry.getCollection()))
                ? Tenants.UNKNOWN_SCOPE
                : scope;
    }

    /** The uid of the scope that has the name now. The newest manifest comes first, since a partition may be behind it. */
    public Optional<Integer> idOf(int partition, String scope) {
        return idIn(newestManifest(), scope).or(() -> idIn(manifestOf(partition), scope));
    }

    private static Optional<Integer> idIn(Manifest manifest, String scope) {
        return manifest.getScopesList().stream()
                .filter(each -> each.getName().equals(scope))
                .map(ManifestScope::getUid)
                .findFirst();
    }

    /** Until the manifest is changed, there is only the default scope. */
    private boolean hasNoTenants(int partition, CatalogEntry entry) {
        return manifestOf(partition).equals(Manifests.DEFAULT)
                && newestManifest().equals(Manifests.DEFAULT)
                && Tenants.scopeOf(entry.getCollection()).equals(Manifests.DEFAULT_NAME);
    }

    private Manifest manifestOf(int partition) {
        return manifests.computeIfAbsent(partition, new SystemEventConsumer(store)::manifestOf);
    }

    private Manifest newestManifest() {
        if (newestManifest == null) {
            newestManifest = new ManifestRegister(store).get();
        }
        return newestManifest;
    }
}

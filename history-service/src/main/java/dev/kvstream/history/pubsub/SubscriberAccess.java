package dev.kvstream.history.pubsub;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.Principal;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.history.catalog.EarlierScopes;
import dev.kvstream.history.catalog.ScopeLookup;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;

/** What one caller's scopes allow it to see of subscribers and of their channels. Use it for one call only. */
final class SubscriberAccess {
    /** A reserved uid, which no scope can have. It is stored for a scope that has already left the manifest. */
    private static final int DROPPED_SCOPE_ID = 1;

    private final Tenancy tenancy;
    private final ScopeLookup scopes;

    SubscriberAccess(HistoryStore store, Principal principal) {
        this.tenancy = principal.getTenancy();
        this.scopes = new ScopeLookup(store);
    }

    /** The subscriber's scope must be the caller's, and so must its channel's, whose records its position and lag tell of. */
    boolean sees(SubscriptionState subscriber) {
        return Tenants.takesAll(tenancy)
                || (Tenants.admitsScope(tenancy, scopes.scopeOfChannel(subscriber.getChannel()))
                        && Tenants.admitsScope(tenancy, scopes.scopeOf(subscriber)));
    }

    boolean sees(int partition, Frame record) {
        return scopes.admits(tenancy, partition, record);
    }

    boolean sees(Gap gap) {
        return gap.getStream().isEmpty() || gap.getLastSeqno() > concealedThrough(gap.getStream());
    }

    /** The channel's records up to this seqno are not counted for the caller, and it is not told when they expire. */
    long concealedThrough(String channel) {
        return Math.max(
                scopes.entryOf(channel).getHiddenThrough(),
                Tenants.takesAll(tenancy) ? 0 : EarlierScopes.throughSeqno(scopes.entryOf(channel)));
    }

    /** Whether the record may be given with its channel's present model. */
    boolean seesModelWith(int partition, Frame record) {
        return Tenants.takesAll(tenancy)
                || scopes.scopeOf(partition, record).equals(scopes.scopeOfChannel(record.stream()));
    }

    String scopeOfChannel(String channel) {
        return scopes.scopeOfChannel(channel);
    }

    /**
     * Stores the scope with a subscriber that its own user is using, and refuses the caller if it lacks that scope. If an
     * earlier release left the scope unknown, it becomes the channel's.
     */
    void keepAndRequireScope(SubscriptionState.Builder subscriber) {
        if (!subscriber.hasScopeId()) {
            String known = scopes.scopeOf(subscriber);
            String scope = known.equals(Tenants.UNKNOWN_SCOPE) ? scopeOfChannel(subscriber.getChannel()) : known;
            subscriber.setScope(scope);
            if (!scope.equals(Manifests.DEFAULT_NAME)) {
                subscriber.setScopeId(
                        scopes.idOf(subscriber.getPartition(), scope).orElse(DROPPED_SCOPE_ID));
            }
        }
        if (!Tenants.takesAll(tenancy) && !Tenants.admitsScope(tenancy, scopes.scopeOf(subscriber))) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED, "subscriber_id: it is another scope's; use another id");
        }
    }

    void requireChannel(String channel) {
        if (!Tenants.takesAll(tenancy) && !Tenants.admitsScope(tenancy, scopes.scopeOfChannel(channel))) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED, "channel: " + Names.quote(channel) + " is not in the token's scopes");
        }
    }
}

package dev.kvstream.log.manifest;

import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.protocol.Names;
import java.util.List;

/** Collections' full names, SCOPE.COLLECTION, and which of them a call may be about. */
public final class Tenants {
    public static final String DEFAULT_COLLECTION = Manifests.DEFAULT_NAME + "." + Manifests.DEFAULT_NAME;

    /** Stands for a scope that cannot be known. Only a tenancy that takes all admits it. */
    public static final String UNKNOWN_SCOPE = "";

    public static final String UNKNOWN_COLLECTION = unknownCollectionIn(UNKNOWN_SCOPE);

    private Tenants() {}

    /** Stands for the collection of something whose scope alone is known. */
    public static String unknownCollectionIn(String scope) {
        return scope + ".";
    }

    /** From a setting or a filter, which may leave out the default scope, or be empty. */
    public static String fullName(String collection) {
        if (collection.isEmpty()) {
            return DEFAULT_COLLECTION;
        }
        return collection.contains(".") ? collection : Manifests.DEFAULT_NAME + "." + collection;
    }

    public static String scopeOf(String collection) {
        int dot = collection.indexOf('.');
        return dot < 0 ? Manifests.DEFAULT_NAME : collection.substring(0, dot);
    }

    public static boolean takesAll(Tenancy tenancy) {
        return tenancy.getAllowedScopesCount() + tenancy.getScopesCount() + tenancy.getCollectionsCount() == 0;
    }

    public static boolean admits(Tenancy tenancy, String collection) {
        return takesAll(tenancy)
                || (admitsScope(tenancy, scopeOf(collection))
                        && takes(tenancy.getCollectionsList(), fullName(collection)));
    }

    /** Whether any of the scope's collections could be admitted. */
    public static boolean admitsScope(Tenancy tenancy, String scope) {
        return (!scope.equals(UNKNOWN_SCOPE) || takesAll(tenancy))
                && takes(tenancy.getAllowedScopesList(), scope)
                && takes(tenancy.getScopesList(), scope)
                && (tenancy.getCollectionsCount() == 0
                        || tenancy.getCollectionsList().stream()
                                .anyMatch(collection -> scopeOf(collection).equals(scope)));
    }

    /** The manifest with only the scopes that are admitted. */
    public static Manifest visible(Tenancy tenancy, Manifest manifest) {
        return manifest.toBuilder()
                .clearScopes()
                .addAllScopes(manifest.getScopesList().stream()
                        .filter(scope -> admitsScope(tenancy, scope.getName()))
                        .toList())
                .build();
    }

    /** The words in which the publisher and history refuse a change that would reach another tenant's stream. */
    public static String discoveredInAnotherScope(String stream) {
        return "stream: " + Names.quote(stream)
                + " has discovered a stream that is in another scope, so only an admin of both can change or delete it";
    }

    private static boolean takes(List<String> names, String name) {
        return names.isEmpty() || names.contains(name);
    }
}

package dev.kvstream.history.expiry;

import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import java.time.Duration;
import java.util.Comparator;
import java.util.function.BinaryOperator;

/** How long records are kept: their collection's max_ttl, or else history's own time to live. */
public record Retention(Duration timeToLive, Manifest manifest) {
    Duration of(String collection) {
        return Manifests.find(manifest, Tenants.fullName(collection))
                .map(this::of)
                .orElse(timeToLive);
    }

    public Duration shortest() {
        return manifest.getScopesList().stream()
                .flatMap(scope -> scope.getCollectionsList().stream())
                .map(this::of)
                .reduce(timeToLive, BinaryOperator.minBy(Comparator.naturalOrder()));
    }

    private Duration of(ManifestCollection collection) {
        return collection.getMaxTtl() == 0
                ? timeToLive
                : Duration.ofSeconds(Integer.toUnsignedLong(collection.getMaxTtl()));
    }
}

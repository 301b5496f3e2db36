package dev.kvstream.gateway.access;

import dev.kvstream.gateway.issuer.IssuerKeys;
import org.jspecify.annotations.Nullable;

/**
 * The key that signed a caller's token.
 *
 * @param issuer null if the key cannot be withdrawn
 */
public record SigningKey(String fingerprint, @Nullable IssuerKeys issuer) {
    static final SigningKey NONE = new SigningKey("", null);

    boolean counts() {
        return issuer == null || issuer.counts(fingerprint);
    }

    void requireCounts() {
        if (issuer != null && !counts()) {
            throw issuer.refusal();
        }
    }
}

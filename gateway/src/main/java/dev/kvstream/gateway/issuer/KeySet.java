package dev.kvstream.gateway.issuer;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.smallrye.jwt.algorithm.SignatureAlgorithm;
import io.smallrye.jwt.util.KeyUtils;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.PublicKey;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jose4j.json.JsonUtil;
import org.jose4j.jwk.JsonWebKey;
import org.jose4j.jwk.JsonWebKeySet;
import org.jose4j.jwk.Use;
import org.jose4j.jws.JsonWebSignature;
import org.jose4j.lang.HashUtil;
import org.jose4j.lang.JoseException;
import org.jspecify.annotations.Nullable;

/** The issuer's signing keys, as one fetch gave them. */
public final class KeySet {
    private final List<JsonWebKey> keys;
    private final Set<String> fingerprints;

    private KeySet(List<JsonWebKey> all) {
        this.keys =
                all.stream().filter(key -> !Use.ENCRYPTION.equals(key.getUse())).toList();
        this.fingerprints =
                keys.stream().map(key -> fingerprintOf(key.getKey())).collect(Collectors.toUnmodifiableSet());
    }

    /** Reads a JWKS or a JWK, as JSON or in base64url, or a public key or a certificate in PEM. */
    static KeySet parse(String text) throws IOException {
        try {
            Optional<PublicKey> pem = text.strip().startsWith("{") ? Optional.empty() : parsePem(text);
            if (pem.isPresent()) {
                return new KeySet(List.of(JsonWebKey.Factory.newJwk(pem.get())));
            }
            String json = text.strip().startsWith("{")
                    ? text
                    : new String(Base64.getUrlDecoder().decode(text.strip()), UTF_8);
            return new KeySet(
                    JsonUtil.parseJson(json).containsKey(JsonWebKeySet.JWK_SET_MEMBER_NAME)
                            ? new JsonWebKeySet(json).getJsonWebKeys()
                            : List.of(JsonWebKey.Factory.newJwk(json)));
        } catch (JoseException | RuntimeException e) {
            throw new IOException("it is not a JWKS, a JWK, or a public key or certificate in PEM", e);
        }
    }

    /** Names a key by its content, since an issuer may give a new key the id of an old one. */
    public static String fingerprintOf(Key key) {
        return Base64.getUrlEncoder()
                .withoutPadding()
                .encodeToString(HashUtil.getMessageDigest(HashUtil.SHA_256).digest(key.getEncoded()));
    }

    boolean contains(String fingerprint) {
        return fingerprints.contains(fingerprint);
    }

    /** The key that the signature must be of. A key id narrows the choice where both the token and the key have one. */
    public Optional<Key> keyFor(JsonWebSignature signature, @Nullable String keyId) throws JoseException {
        String type = signature.getKeyType();
        String algorithm = signature.getAlgorithmHeaderValue();
        List<Key> candidates = keys.stream()
                .filter(key -> key.getKeyType().equals(type))
                .filter(key -> key.getAlgorithm() == null || key.getAlgorithm().equals(algorithm))
                .filter(key -> keyId == null || key.getKeyId() == null || keyId.equals(key.getKeyId()))
                .map(JsonWebKey::getKey)
                .toList();
        return candidates.stream()
                .filter(key -> candidates.size() == 1 || verifies(signature, key))
                .findFirst();
    }

    private static boolean verifies(JsonWebSignature signature, Key key) {
        try {
            signature.setKey(key);
            return signature.verifySignature();
        } catch (JoseException unfitKey) {
            return false;
        }
    }

    private static Optional<PublicKey> parsePem(String text) {
        for (SignatureAlgorithm kind :
                List.of(SignatureAlgorithm.RS256, SignatureAlgorithm.ES256, SignatureAlgorithm.EDDSA)) {
            try {
                return Optional.of(KeyUtils.decodePublicKey(text, kind));
            } catch (GeneralSecurityException | IllegalArgumentException otherKind) {
                // The next kind of key is tried.
            }
        }
        try {
            return Optional.of(KeyUtils.decodeCertificate(text));
        } catch (GeneralSecurityException | IllegalArgumentException noCertificate) {
            return Optional.empty();
        }
    }
}

package dev.kvstream.system.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Stack;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.spec.PKCS8EncodedKeySpec;
import java.time.Instant;
import java.util.Base64;

/** Signs tokens as an issuer would. Running {@code kvstream token} would start a JVM for each of them. */
record TokenSigner(PrivateKey key) {
    static TokenSigner of(Stack stack) throws GeneralSecurityException {
        String pem = Cli.read(stack.data().resolve("auth/private.pem"));
        byte[] der = Base64.getMimeDecoder().decode(pem.replaceAll("-----[^-]+-----", ""));
        return new TokenSigner(KeyFactory.getInstance("RSA").generatePrivate(new PKCS8EncodedKeySpec(der)));
    }

    static TokenSigner withNewKey() throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA");
        generator.initialize(2048);
        return new TokenSigner(generator.generateKeyPair().getPrivate());
    }

    /** An empty scope makes a token for all scopes. */
    String sign(String group, String scope, Instant expiry) throws GeneralSecurityException {
        String signed = encode(Api.json("{'alg':'RS256'}")) + "." + claims(group, scope, expiry);
        Signature signature = Signature.getInstance("SHA256withRSA");
        signature.initSign(key);
        signature.update(signed.getBytes(UTF_8));
        return signed + "." + encode(signature.sign());
    }

    static String unsigned(String group, Instant expiry) {
        return encode(Api.json("{'alg':'none'}")) + "." + claims(group, "", expiry) + ".";
    }

    private static String claims(String group, String scope, Instant expiry) {
        ObjectNode claims = JsonNodeFactory.instance
                .objectNode()
                .put("iss", "kvstream")
                .put("aud", "kvstream")
                .put("sub", OwnerData.USER)
                .put("iat", Instant.now().minusSeconds(60).getEpochSecond())
                .put("exp", expiry.getEpochSecond());
        claims.putArray("groups").add(group);
        if (!scope.isEmpty()) {
            claims.putArray("kvstream_scopes").add(scope);
        }
        return encode(claims.toString());
    }

    private static String encode(String text) {
        return encode(text.getBytes(UTF_8));
    }

    private static String encode(byte[] bytes) {
        return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
    }
}

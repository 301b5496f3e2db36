package dev.kvstream.index.common;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.util.HexFormat;
import java.util.Optional;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/**
 * The installation's secret for hashing tokens, and the values that are derived from it with HMAC-SHA256. None of those
 * values reveals the secret or another of them.
 */
public final class HashKey {
    public static final String SETTING = "KVSTREAM_PARTITION_HASH_KEY";
    private static final int MIN_CHARS = 32;
    private static final String HMAC = "HmacSHA256";

    private final boolean configured;
    private final int id;
    private final long tokenSeed;
    private final byte[] cipherKey;

    private HashKey(boolean configured, int id, long tokenSeed, byte[] cipherKey) {
        this.configured = configured;
        this.id = id;
        this.tokenSeed = tokenSeed;
        this.cipherKey = cipherKey;
    }

    /**
     * White space around the secret is ignored, since files and Secrets often end with a line break.
     *
     * @throws IllegalArgumentException if the secret is too short
     */
    public static HashKey of(String secret) {
        String text = requireLongEnough(secret);
        return new HashKey(
                true,
                ByteBuffer.wrap(derive(text, "id")).getInt(),
                ByteBuffer.wrap(derive(text, "token seed")).getLong(),
                derive(text, "cipher"));
    }

    /** Checks a secret as {@link #of} does, without loading the JDK's cryptography, and returns it stripped. */
    public static String requireLongEnough(String secret) {
        String text = secret.strip();
        if (text.length() < MIN_CHARS) {
            throw new IllegalArgumentException(SETTING + ": must have at least " + MIN_CHARS
                    + " random characters, such as those of `openssl rand -hex 32`");
        }
        return text;
    }

    /** As {@link #of}, with a {@link #random} key where no secret is set. */
    public static HashKey ofSetting(Optional<String> secret) {
        return secret.map(HashKey::of).orElseGet(HashKey::random);
    }

    /** A key for a process that was given none. Tokens still stay out of history, but no other process can use the hashes. */
    public static HashKey random() {
        SecureRandom random = new SecureRandom();
        byte[] cipherKey = new byte[32];
        random.nextBytes(cipherKey);
        return new HashKey(false, random.nextInt(), random.nextLong(), cipherKey);
    }

    /** A key's id as messages and stats show it. */
    public static String format(int id) {
        return HexFormat.of().toHexDigits(id);
    }

    public boolean isConfigured() {
        return configured;
    }

    /** It is stored with every hash, so that a wrong key is recognised. */
    public int id() {
        return id;
    }

    /** The {@link PrefixHasher}'s seed for tokens and salts. */
    public long tokenSeed() {
        return tokenSeed;
    }

    public SecretKeySpec cipherKey() {
        return new SecretKeySpec(cipherKey, "AES");
    }

    private static byte[] derive(String secret, String purpose) {
        try {
            Mac mac = Mac.getInstance(HMAC);
            mac.init(new SecretKeySpec(secret.getBytes(UTF_8), HMAC));
            return mac.doFinal(("kvstream " + purpose).getBytes(UTF_8));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("Every JDK has HMAC-SHA256", e);
        }
    }
}

package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.common.PrefixHasher;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.function.ToLongFunction;
import javax.crypto.Cipher;
import org.jspecify.annotations.Nullable;

/**
 * Computes a block's prefix keys from its tokens, or from the keyed hashes that have taken their place. Both give the same
 * keys. It is for one thread.
 *
 * <pre>a block's keyed hashes: | id of the hash key:4 | tokens:16 | lookahead:16, if it has any | salt:16, if it is a first block with one |</pre>
 *
 * Each of the three is a {@link PrefixHasher} hash followed by the engine's hash of the block, encrypted as one AES block.
 * The polynomial alone could be solved by someone who knows a prompt. With the engine's hash in it, equal tokens in
 * different blocks have unrelated hashes, so counting them tells nothing even where a block has one token.
 */
final class BlockKeys {
    private static final int CIPHER_BYTES = 16;

    private final PrefixHasher hasher;
    private final HashKey key;
    private final byte[] plain = new byte[CIPHER_BYTES];
    private final byte[] output = new byte[CIPHER_BYTES];
    private @Nullable Cipher encrypter;
    private @Nullable Cipher decrypter;

    BlockKeys(long seed, HashKey key) {
        this.hasher = new PrefixHasher(seed, key.tokenSeed());
        this.key = key;
    }

    PrefixHasher hasher() {
        return hasher;
    }

    /** The id of the key with which a withheld block's hashes were made. */
    static int keyIdOf(NodeContent content) {
        return ByteBuffer.wrap(requireNonNull(content.keyedHashes)).getInt();
    }

    /** Whether a withheld block has each of the hashes that its header calls for. */
    static boolean hasWholeHashes(NodeContent content) {
        int bytes = requireNonNull(content.keyedHashes).length - Integer.BYTES;
        return bytes % CIPHER_BYTES == 0 && bytes / CIPHER_BYTES >= (content.withheldLookahead > 0 ? 2 : 1);
    }

    boolean hasWrongKey(NodeContent content) {
        return content.keyedHashes != null && keyIdOf(content) != key.id();
    }

    /** The key of the prefix that a first block ends. It is unknown for a block without tokens, or with the wrong key. */
    long keyOfFirst(NodeContent content) {
        if (content.positions == 0 || hasWrongKey(content)) {
            return PrefixHasher.UNKNOWN;
        }
        BlockAttributes attributes = BlockAttributes.unpack(content.attributes);
        long root = hasher.root(attributes.model(), attributes.lora(), saltHashOf(content, attributes));
        return keyAfter(root, content);
    }

    /** As {@link #keyOfFirst}, for a block that has a parent. */
    long keyAfter(long parentKey, NodeContent content) {
        if (content.positions == 0 || parentKey == PrefixHasher.UNKNOWN || hasWrongKey(content)) {
            return PrefixHasher.UNKNOWN;
        }
        long after = content.keyedHashes == null
                ? hasher.extend(parentKey, content.tokens, content.from, content.to(), content.pairs ? 2 : 1)
                : hasher.extendByHash(parentKey, decrypt(content.keyedHashes, 0), content.positions);
        return content.opaque ? hasher.opaque(after) : after;
    }

    /** The key under which a gateway finds a block that has this prefix key. */
    long lookupKey(long prefixKey, NodeContent content) {
        int count = content.lookaheadCount();
        if (count == 0 || prefixKey == PrefixHasher.UNKNOWN) {
            return prefixKey;
        }
        long lookahead = content.keyedHashes == null ? lookaheadHashOf(content) : decrypt(content.keyedHashes, 1);
        return hasher.extendByHash(hasher.beforeLookahead(prefixKey), lookahead, count);
    }

    /** Whether two contents give a block the same keys, whatever its parent's key is. */
    boolean describeSameBlock(NodeContent one, NodeContent other, boolean firstBlock) {
        ToLongFunction<NodeContent> keyOf =
                content -> lookupKey(firstBlock ? keyOfFirst(content) : keyAfter(1, content), content);
        return keyOf.applyAsLong(one) == keyOf.applyAsLong(other);
    }

    /** Replaces a block's tokens, lookahead, salt and extra keys by keyed hashes. */
    void withhold(long blockHash, NodeContent content, boolean firstBlock) {
        BlockAttributes attributes = BlockAttributes.unpack(content.attributes);
        long saltHash = firstBlock ? saltHashOf(content, attributes) : 0;
        int lookahead = content.lookaheadCount();
        int count = 1 + Integer.signum(lookahead) + Long.signum(saltHash);
        ByteBuffer hashes =
                ByteBuffer.allocate(Integer.BYTES + count * CIPHER_BYTES).putInt(key.id());
        long tokens = hasher.hashOfTokens(content.tokens, content.from, content.to(), content.pairs ? 2 : 1);
        hashes.put(encrypt(tokens, blockHash));
        if (lookahead > 0) {
            hashes.put(encrypt(lookaheadHashOf(content), blockHash + 1));
        }
        if (saltHash != 0) {
            hashes.put(encrypt(saltHash, blockHash + 2));
        }
        content.keyedHashes = hashes.array();
        content.withheldLookahead = lookahead;
        content.tokens = NodeContent.NO_TOKENS;
        content.from = 0;
        content.lookahead = NodeContent.NO_TOKENS;
        content.extraKeys = null;
        content.attributes = attributes.withoutSalt().pack();
    }

    /** A hash for a block that its engine gave none, from which nothing can be guessed without the key. */
    long nameOf(long mooncakeKeyHash, long[] tokens) {
        return ByteBuffer.wrap(encrypt(hasher.hashOfTokens(tokens, 0, tokens.length, 1), mooncakeKeyHash))
                .getLong();
    }

    private long saltHashOf(NodeContent content, BlockAttributes attributes) {
        byte[] hashes = content.keyedHashes;
        if (hashes == null) {
            return hasher.hashOfSalt(
                    ExtraKeys.of(content.extraKeys, attributes, true).salt());
        }
        int index = content.withheldLookahead > 0 ? 2 : 1;
        return hashes.length > Integer.BYTES + index * CIPHER_BYTES ? decrypt(hashes, index) : 0;
    }

    private long lookaheadHashOf(NodeContent content) {
        return content.pairs
                ? hasher.hashOfTokens(content.tokens, content.to() - 1, content.to(), 1)
                : hasher.hashOfTokens(content.lookahead, 0, content.lookahead.length, 1);
    }

    /** The result is valid until the next use of a cipher. */
    private byte[] encrypt(long hash, long context) {
        encrypter = encrypter != null ? encrypter : newCipher(Cipher.ENCRYPT_MODE);
        ByteBuffer.wrap(plain).putLong(hash).putLong(context);
        return apply(encrypter, plain, 0);
    }

    private long decrypt(byte[] hashes, int index) {
        decrypter = decrypter != null ? decrypter : newCipher(Cipher.DECRYPT_MODE);
        return ByteBuffer.wrap(apply(decrypter, hashes, Integer.BYTES + index * CIPHER_BYTES))
                .getLong();
    }

    private byte[] apply(Cipher cipher, byte[] input, int offset) {
        try {
            cipher.doFinal(input, offset, CIPHER_BYTES, output);
            return output;
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("AES refuses a whole block", e);
        }
    }

    @SuppressWarnings("InsecureCryptoUsage") // Each message is exactly one block, so this is AES itself and no mode.
    private Cipher newCipher(int mode) {
        try {
            Cipher cipher = Cipher.getInstance("AES/ECB/NoPadding");
            cipher.init(mode, key.cipherKey());
            return cipher;
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("Every JDK has AES", e);
        }
    }
}

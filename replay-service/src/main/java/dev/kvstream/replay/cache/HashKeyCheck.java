package dev.kvstream.replay.cache;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.WrongKeyBlocks;
import java.util.Optional;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Notices that the hash key is missing, or is not the one that made the stored hashes. It says so in the log and in the stats. */
final class HashKeyCheck {
    private static final Logger LOG = Logger.getLogger(HashKeyCheck.class);

    private final HashKey key;
    private volatile @Nullable String error;
    private volatile long wrongKeyBlocks;

    /** The other key with which a checkpoint was written. It is reported until the process ends. */
    private @Nullable Integer earlierKeyId;

    HashKeyCheck(HashKey key) {
        this.key = key;
    }

    /**
     * Call on the fold's thread for each checkpoint that is loaded. If this key can read some of the state's hashes, it has
     * been put back, and the checkpoint's key was the wrong one.
     */
    void onLoaded(CacheManifest manifest, CacheState state) {
        long withheld = state.streamNames().stream()
                .mapToLong(name -> requireNonNull(state.figuresOf(name)).withheld())
                .sum();
        if (manifest.hasHashKeyId()
                && manifest.getHashKeyId() != key.id()
                && withheld == state.wrongKeyBlocks().count()) {
            earlierKeyId = manifest.getHashKeyId();
        }
    }

    /** Call on the fold's thread after the state has changed. */
    void check(CacheState state) {
        WrongKeyBlocks wrong = state.wrongKeyBlocks();
        String found = describe(wrong, state.hasHashedStreams());
        if (found != null && !found.equals(error)) {
            LOG.error(found);
        }
        error = found;
        wrongKeyBlocks = wrong.count();
    }

    void addTo(ReplayStats.Builder stats) {
        stats.setWrongKeyBlocks(wrongKeyBlocks);
        Optional.ofNullable(error).ifPresent(stats::setHashKeyError);
        if (key.isConfigured()) {
            stats.setHashKeyId(HashKey.format(key.id()));
        }
    }

    private @Nullable String describe(WrongKeyBlocks wrong, boolean needsKey) {
        if (needsKey && !key.isConfigured()) {
            return "A stream hashes its tokens, but " + HashKey.SETTING + " is not set. Its tokens stay out of history,"
                    + " but the blocks that are restored from history cannot be matched";
        }
        if (wrong.count() > 0) {
            return describeMismatch(wrong.keyId())
                    + ". The blocks with such hashes cannot be matched until that key is put back, or their engines"
                    + " store them again";
        }
        return earlierKeyId == null
                ? null
                : describeMismatch(earlierKeyId)
                        + ". No block depends on that key. If you changed it on purpose, restart the replay service to end this message";
    }

    private String describeMismatch(int storedKeyId) {
        return "The hash key is wrong, or was changed: " + HashKey.SETTING + " is the key " + HashKey.format(key.id())
                + ", and history has hashes from the key " + HashKey.format(storedKeyId);
    }
}

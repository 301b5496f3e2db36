package dev.kvstream.index.match;

import dev.kvstream.index.Blocks;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.Value;

/** Turns one stream's events, of any engine, into changes of its blocks. */
final class StreamFold {
    private static final long NO_BLOCK = 0;

    final StreamBlocks blocks;

    private final Hashes hashes;

    /** From a Mooncake key, or one block's place in an object, to the block's id, tagged with a set of tiers. */
    private LongTable keys = new LongTable(true);

    StreamFold(StreamBlocks blocks, Hashes hashes) {
        this.blocks = blocks;
        this.hashes = hashes;
    }

    void apply(KvCacheEvent event) {
        if (event instanceof BlockStored stored) {
            store(stored);
        } else if (event instanceof BlockRemoved removed) {
            int tier = Tier.numberOf(Blocks.mediumOf(removed.medium()));
            long group = Blocks.groupOf(removed.groupIdx());
            removed.blockHashes().forEach(hash -> blocks.remove(tier, idOf(hash, group)));
        } else if (event instanceof BlockStoreEvent store) {
            store(store);
        } else if (event instanceof BlockUpdateEvent update) {
            move(hashes.ofText(update.mooncakeKey()), tiersOf(update.replicas()));
        } else if (KeyNotes.isClear(event)) {
            clear();
        } else if (event instanceof ObjectEvent object) {
            apply(object);
        }
    }

    void clear() {
        blocks.clear();
        keys = new LongTable(true);
    }

    long weight() {
        return blocks.weight() + keys.size();
    }

    /** A key goes with its block, since a block without its key could never be removed. */
    void evict() {
        if (keys.size() > 0) {
            move(keys.key(keys.anySlot()), 0);
        } else {
            blocks.evict();
        }
    }

    private void store(BlockStored event) {
        List<BlockHash> chain = event.blockHashes();
        Tokens tokens = event.tokenIds();
        int tier = Tier.numberOf(Blocks.mediumOf(event.medium()));
        long group = Blocks.groupOf(event.groupIdx());
        int length = Blocks.lengthOf(chain.size(), tokens, event.blockSize());
        List<@Nullable Value> extraKeys = Blocks.extraKeysOf(event);
        long parent = event.parentBlockHash() == null ? NO_BLOCK : idOf(event.parentBlockHash(), group);
        for (int i = 0; i < chain.size(); i++) {
            long id = idOf(chain.get(i), group);
            long own = length == 0 ? 0 : ownHash(tokens, i, length);
            long root = 0;
            if (own != 0 && (parent == NO_BLOCK || extraKeys.get(i) != null)) {
                ExtraKeys extra = ExtraKeys.of(event, extraKeys.get(i), parent == NO_BLOCK);
                own = extra.rest().isEmpty() ? own : Hashes.join(own, hashes.ofText(extra.rest()));
                root = parent == NO_BLOCK ? hashes.ofRoot("", extra.lora(), extra.salt()) : 0;
            }
            blocks.add(tier, new Description(id, own, root, parent));
            parent = id;
        }
    }

    private void store(BlockStoreEvent event) {
        StoreEventInfo info = event.info();
        long key = hashes.ofText(event.mooncakeKey());
        int length = info.tokenIds().positions();
        if (length == 0 && info.blockHash().isEmpty()) {
            move(key, tiersOf(event.replicas()));
            return;
        }
        long own = length == 0 ? 0 : ownHash(info.tokenIds(), 0, length);
        long id = info.blockHash().isEmpty() ? Hashes.join(key, own) : hashes.ofText(info.blockHash());
        boolean first = info.parentBlockHash().isEmpty();
        bind(
                key,
                new Description(
                        id,
                        own,
                        first ? hashes.ofRoot(info.modelName(), "", "") : 0,
                        hashes.ofText(info.parentBlockHash())),
                tiersOf(event.replicas()));
    }

    private void apply(ObjectEvent event) {
        long object = hashes.ofText(Blocks.identityOf(event));
        int first = keys.find(Hashes.join(object, 0));
        int before = first < 0 ? 0 : keys.tag(first);
        int named = 1 << Tier.numberOf(Blocks.mediumOf(event));
        boolean stores = event.type().equals(ObjectEvent.STORED);
        int removed = event.medium() == null ? before : named;
        int tiers = stores ? before | named : before & ~removed;
        int described = stores ? describe(object, event, tiers) : 0;
        if (stores && described == 0 && first < 0) {
            keys.insert(Hashes.join(object, 0), NO_BLOCK, tiers);
        }
        for (int i = described; keys.find(Hashes.join(object, i)) >= 0; i++) {
            move(Hashes.join(object, i), described == 0 ? tiers : 0);
        }
    }

    /** Binds the object's places to the blocks that the event names, and returns how many those are. */
    private int describe(long object, ObjectEvent event, int tiers) {
        List<BlockHash> chain = event.seqHashes();
        int length = Blocks.lengthOf(chain.size(), event.tokenIds(), 0);
        long parent = event.parentHash() == null ? NO_BLOCK : idOf(event.parentHash(), 0);
        for (int i = 0; i < chain.size(); i++) {
            long id = idOf(chain.get(i), 0);
            long root =
                    parent == NO_BLOCK ? hashes.ofRoot(Objects.requireNonNullElse(event.modelName(), ""), "", "") : 0;
            bind(
                    Hashes.join(object, i),
                    new Description(id, length == 0 ? 0 : ownHash(event.tokenIds(), i, length), root, parent),
                    tiers);
            parent = id;
        }
        return chain.size();
    }

    private void move(long key, int tiers) {
        int slot = keys.find(key);
        if (slot >= 0) {
            bind(key, Description.ofUnknown(keys.value(slot)), tiers);
        }
    }

    /** The new tiers come before the old ones go, so that a block which only moves keeps its content. */
    private void bind(long key, Description block, int tiers) {
        for (int left = tiers; left != 0 && block.id() != NO_BLOCK; left &= left - 1) {
            blocks.add(Integer.numberOfTrailingZeros(left), block);
        }
        int slot = keys.find(key);
        if (slot >= 0) {
            for (int left = keys.tag(slot); left != 0 && keys.value(slot) != NO_BLOCK; left &= left - 1) {
                blocks.remove(Integer.numberOfTrailingZeros(left), keys.value(slot));
            }
            keys.remove(slot);
        }
        if (tiers != 0) {
            keys.insert(key, block.id(), tiers);
        }
    }

    private long ownHash(Tokens tokens, int index, int length) {
        int end = Blocks.endOf(index, length, tokens);
        blocks.noteLength(end - index * length);
        return hashes.ofTokens(tokens, index * length, end);
    }

    private static long idOf(BlockHash hash, long group) {
        return Hashes.join(hash.bits(), group);
    }

    private static int tiersOf(List<Replica> replicas) {
        int tiers = 0;
        for (Replica replica : replicas) {
            tiers |= 1 << Tier.numberOf(replica.type());
        }
        return tiers;
    }
}

package dev.kvstream.cli.simulate;

import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.SplittableRandom;

/** Which engine's events a simulated cache sends. Hashes and tokens are derived from the block's id. */
enum EventStyle {
    MOONCAKE {
        @Override
        List<KvCacheEvent> events(BlockCache.Change change, String engine, int blockTokens) {
            List<KvCacheEvent> events = new ArrayList<>();
            change.evicted().forEach(id -> events.add(new BlockUpdateEvent("block-" + id, List.of())));
            String parent = change.parent() == null ? "" : hashText(change.parent());
            for (long id : change.stored()) {
                StoreEventInfo info =
                        new StoreEventInfo(MODEL, blockTokens, hashText(id), parent, tokens(List.of(id), blockTokens));
                events.add(
                        new BlockStoreEvent("block-" + id, List.of(Replica.memory("tcp://" + engine + ":6000")), info));
                parent = hashText(id);
            }
            return events;
        }
    },
    VLLM {
        @Override
        List<KvCacheEvent> events(BlockCache.Change change, String engine, int blockTokens) {
            List<KvCacheEvent> events = new ArrayList<>();
            if (!change.evicted().isEmpty()) {
                events.add(new BlockRemoved(
                        change.evicted().stream().map(EventStyle::hash).toList(), "GPU", null));
            }
            if (!change.stored().isEmpty()) {
                List<BlockHash> hashes =
                        change.stored().stream().map(EventStyle::hash).toList();
                BlockHash parent = change.parent() == null ? null : hash(change.parent());
                events.add(BlockStored.of(hashes, parent, tokens(change.stored(), blockTokens), blockTokens, "GPU"));
            }
            return events;
        }
    };

    static final String MODEL = "demo-model";

    private static final int VOCABULARY = 50_000;

    abstract List<KvCacheEvent> events(BlockCache.Change change, String engine, int blockTokens);

    private static BlockHash hash(long id) {
        return BlockHash.of(new SplittableRandom(id).nextLong());
    }

    private static String hashText(long id) {
        return "0x" + HexFormat.of().toHexDigits(hash(id).bits());
    }

    private static Tokens tokens(List<Long> ids, int blockTokens) {
        return Tokens.of(ids.stream()
                .flatMapToLong(id -> new SplittableRandom(id).longs(blockTokens, 0, VOCABULARY))
                .toArray());
    }
}

package dev.kvstream.simulator;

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
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Whose events a simulated engine sends. In every style, each evicted block has an event of its own. */
public enum EventStyle {
    /** Each stored block is a key with an event of its own. */
    MOONCAKE,
    /** One event stores all blocks of a step. */
    VLLM,
    /** Each stored page has an event of its own. */
    SGLANG;

    /** The model that Mooncake's events name. The other styles name none. */
    public static final String MODEL = "demo-model";

    static final String MEDIUM = "GPU";

    /** Returns the step's removals, from tail to head, and then its stores. */
    public List<KvCacheEvent> events(PrefillStep step, SpanLayout layout) {
        List<KvCacheEvent> events = new ArrayList<>();
        for (long span : step.evicted()) {
            long[] hashes = layout.hashes(List.of(span));
            for (int i = hashes.length - 1; i >= 0; i--) {
                events.add(removal(hashes[i]));
            }
        }
        Long parent = step.parent() == null ? null : layout.hashes(List.of(step.parent()))[layout.spanBlocks() - 1];
        long[] hashes = layout.hashes(step.stored());
        Tokens tokens = Tokens.adopt(layout.tokens(step.stored()));
        int size = layout.blockTokens();
        if (this == VLLM) {
            List<BlockHash> blocks =
                    Arrays.stream(hashes).mapToObj(BlockHash::of).toList();
            events.add(BlockStored.of(blocks, parent == null ? null : BlockHash.of(parent), tokens, size, MEDIUM));
            return events;
        }
        for (int i = 0; i < hashes.length; i++) {
            Tokens block = tokens.slice(i * size, (i + 1) * size);
            events.add(
                    this == SGLANG
                            ? new SglangEvents.PageStored(hashes[i], parent, block)
                            : mooncakeStore(step.engine(), hashes[i], parent, block));
            parent = hashes[i];
        }
        return events;
    }

    private KvCacheEvent removal(long hash) {
        return switch (this) {
            case MOONCAKE -> new BlockUpdateEvent(mooncakeKey(hash), List.of());
            case VLLM -> new BlockRemoved(List.of(BlockHash.of(hash)), MEDIUM, null);
            case SGLANG -> new SglangEvents.PageRemoved(hash);
        };
    }

    private static KvCacheEvent mooncakeStore(int engine, long hash, @Nullable Long parent, Tokens tokens) {
        String parentText = parent == null ? "" : hashText(parent);
        return new BlockStoreEvent(
                mooncakeKey(hash),
                List.of(Replica.memory("tcp://node-" + engine + ":6000")),
                new StoreEventInfo(MODEL, tokens.positions(), hashText(hash), parentText, tokens));
    }

    private static String mooncakeKey(long hash) {
        return "block-" + HexFormat.of().toHexDigits(hash);
    }

    private static String hashText(long hash) {
        return "0x" + HexFormat.of().toHexDigits(hash);
    }
}

package dev.kvstream.index.match;

import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BinaryOperator;

/**
 * Answers how long a prefix of a prompt each stream holds. It keeps hashes and no tokens. Any number of threads may
 * match at once, while none changes it.
 */
public final class PrefixIndex {
    private static final Comparator<Match> BEST_FIRST = Comparator.comparingInt(Match::tokens)
            .thenComparingInt(match -> match.tiers().getOrDefault(Tier.GPU.label, 0))
            .reversed()
            .thenComparing(Match::stream);

    /** Room is made this share of the capacity at a time, since it takes a search for the largest stream. */
    private static final int EVICTION_SHARE = 64;

    private final long capacity;
    private final Hashes hashes = new Hashes();
    private final List<Shard> shards = new ArrayList<>();
    private final Map<String, StreamFold> streams = new HashMap<>();
    private long size;
    private long evicted;

    /** The capacity is in entries: a block in a tier is one, a Mooncake key one more, and an orphan four more */
    public PrefixIndex(long capacity) {
        this.capacity = capacity;
    }

    public void apply(String stream, List<? extends KvCacheEvent> events) {
        StreamFold fold = foldOf(stream);
        size -= fold.weight();
        events.forEach(fold::apply);
        size += fold.weight();
        while (size > capacity) {
            evictFromLargest();
        }
    }

    /** Sets the model of those of the stream's blocks, past and future, whose events name none. */
    public void setModel(String stream, String model) {
        foldOf(stream).blocks.model = model;
    }

    public void remove(String stream) {
        StreamFold fold = streams.remove(stream);
        if (fold != null) {
            size -= fold.weight();
            fold.clear();
            fold.blocks.shard.streams[fold.blocks.bit] = null;
        }
    }

    /** The streams that hold at least the first block, best first. */
    public List<Match> match(Prompt prompt) {
        long ownModel = hashes.ofRoot(prompt.model(), prompt.lora(), prompt.salt());
        long streamsModel = hashes.ofRoot("", prompt.lora(), prompt.salt());
        Map<String, Match> best = new HashMap<>();
        for (Shard shard : shards) {
            Search search = new Search(
                    shard,
                    hashes,
                    prompt.tokens(),
                    match -> best.merge(match.stream(), match, BinaryOperator.minBy(BEST_FIRST)));
            search.run(streamsModel, streamsOf(shard, prompt.model()));
            if (!prompt.model().isEmpty()) {
                search.run(ownModel, -1L);
            }
        }
        List<Match> matches = new ArrayList<>(best.values());
        matches.sort(BEST_FIRST);
        return matches;
    }

    /** How many blocks the stream has in each tier. */
    public Map<String, Long> blocksOf(String stream) {
        StreamFold fold = streams.get(stream);
        return fold == null ? Map.of() : fold.blocks.countByTier();
    }

    /** In the capacity's unit. */
    public long size() {
        return size;
    }

    /** How many blocks were forgotten to stay within the capacity. */
    public long evicted() {
        return evicted;
    }

    private static long streamsOf(Shard shard, String model) {
        long bits = 0;
        for (StreamBlocks stream : shard.streams) {
            if (stream != null && stream.model.equals(model)) {
                bits |= 1L << stream.bit;
            }
        }
        return bits;
    }

    private void evictFromLargest() {
        StreamFold largest = Collections.max(streams.values(), Comparator.comparingLong(StreamFold::weight));
        long target = Math.max(largest.weight() / 2, largest.weight() - capacity / EVICTION_SHARE - 1);
        size -= largest.weight();
        for (; largest.weight() > target; evicted++) {
            largest.evict();
        }
        size += largest.weight();
    }

    private StreamFold foldOf(String stream) {
        return streams.computeIfAbsent(stream, name -> {
            Shard shard = shards.stream()
                    .filter(each -> each.freeBit() >= 0)
                    .findFirst()
                    .orElseGet(this::addShard);
            StreamBlocks blocks = new StreamBlocks(name, shard, shard.freeBit());
            shard.streams[blocks.bit] = blocks;
            return new StreamFold(blocks, hashes);
        });
    }

    private Shard addShard() {
        Shard shard = new Shard();
        shards.add(shard);
        return shard;
    }
}

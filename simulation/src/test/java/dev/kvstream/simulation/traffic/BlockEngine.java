package dev.kvstream.simulation.traffic;

import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Event;
import dev.kvstream.simulation.traffic.World.Request;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** An engine that speaks as vLLM or SGLang. Its ranks, cache groups, tiers and formats are drawn when it is made. */
final class BlockEngine implements Engine {
    private record CacheGroup(Long index, String kind, Long window, int blockSize) {
        boolean skipsBlocks() {
            return "mamba".equals(kind) || window != null;
        }
    }

    private enum Tier {
        GPU,
        /** It has the GPU's hashes, and its stores often lack tokens or extra keys. */
        CPU,
        /** It has larger blocks and hashes of its own, as LMCache has. */
        CHUNKS,
        /** Its stores name an ownership. */
        FS,
        /** It holds local and remote copies of the same blocks. */
        STORAGE
    }

    /** Consecutive blocks of one request, numbered from the request's start. The last one is excluded. */
    private record Blocks(Request request, CacheGroup group, Tier tier, int size, int first, int last) {
        int end(int block) {
            return Math.min(request.tokens().size(), (block + 1) * size);
        }
    }

    private final World world;
    private final Choices choices;
    private final boolean arrays;
    private final boolean binaryHashes;
    private final boolean pairs;
    private final boolean saltField;
    private final int lookahead;
    private final List<Long> ranks;
    private final List<CacheGroup> groups = new ArrayList<>();
    private final List<Tier> tiers = new ArrayList<>(List.of(Tier.GPU, Tier.GPU, Tier.GPU));

    BlockEngine(World world, Choices choices) {
        this.world = world;
        this.choices = choices;
        arrays = choices.oneIn(3);
        binaryHashes = choices.oneIn(4);
        pairs = choices.oneIn(8);
        saltField = !arrays && choices.oneIn(3);
        lookahead = pairs ? 1 : !arrays && choices.oneIn(5) ? choices.between(1, 3) : 0;
        ranks = choices.of(Arrays.asList((Long) null), List.of(0L), List.of(3L), List.of(0L, 1L));
        int size = choices.of(1, 2, 2, 2, 4);
        if (choices.oneIn(3)) {
            List<String> kinds = choices.of(
                    List.of("full_attention", "sliding_window"),
                    List.of("mamba", "full_attention"),
                    List.of("full_attention", "mla_attention", "sliding_window_mla"),
                    List.of("sliding_window", "mamba"));
            for (String kind : kinds) {
                Long window = kind.startsWith("sliding") ? Long.valueOf(choices.between(1, 7)) : null;
                groups.add(new CacheGroup((long) groups.size(), kind, window, choices.oneIn(4) ? 2 * size : size));
            }
        } else {
            groups.add(new CacheGroup(choices.of(null, 0L), null, null, size));
        }
        for (Tier tier :
                arrays ? List.of(Tier.CPU, Tier.CHUNKS) : List.of(Tier.CPU, Tier.CHUNKS, Tier.FS, Tier.STORAGE)) {
            if (choices.oneIn(2)) {
                tiers.add(tier);
            }
        }
    }

    @Override
    public boolean writesArrays() {
        return arrays;
    }

    @Override
    public Batch nextBatch() {
        Event clear = Fields.ofType("AllBlocksCleared").build();
        if (choices.oneIn(120)) {
            return new Batch(null, List.of(clear));
        }
        List<Event> events = new ArrayList<>();
        for (int left = choices.between(1, 3); left > 0; left--) {
            Request request = world.anyRequest(choices);
            Tier tier = choices.among(tiers);
            if (choices.oneIn(100)) {
                events.add(clear);
            } else if (choices.oneIn(2)) {
                events.add(removal(someBlocks(request, choices.among(groups), tier)));
            } else {
                groups.stream()
                        .filter(group -> !choices.oneIn(6))
                        .forEach(group -> events.add(store(someBlocks(request, group, tier))));
            }
        }
        return new Batch(choices.among(ranks), events);
    }

    private Blocks someBlocks(Request request, CacheGroup group, Tier tier) {
        int size = tier == Tier.CHUNKS ? Math.min(8, 2 * group.blockSize()) : group.blockSize();
        boolean shortLast = groups.size() == 1 && choices.oneIn(3);
        int blocks = (request.tokens().size() + (shortLast ? size - 1 : 0)) / size;
        int first = choices.oneIn(2) ? 0 : choices.between(0, blocks - 1);
        return new Blocks(
                request, group, tier, size, first, choices.oneIn(3) ? blocks : choices.between(first + 1, blocks));
    }

    private Event removal(Blocks blocks) {
        int first = choices.between(blocks.first(), blocks.last() - 1);
        return Fields.ofType("BlockRemoved")
                .set("block_hashes", each(first, blocks.last(), block -> hash(blocks, block)))
                .set("medium", medium(blocks.tier()))
                .set("group_idx", blocks.group().index())
                .set(
                        "locality",
                        blocks.tier() == Tier.STORAGE || (!arrays && choices.oneIn(10))
                                ? choices.of("LOCAL", "REMOTE")
                                : null)
                .set("ownership", blocks.tier() == Tier.FS ? choices.of(null, "shared", "private") : null)
                .build();
    }

    private Event store(Blocks blocks) {
        CacheGroup group = blocks.group();
        boolean skips = group.skipsBlocks() && blocks.tier() == Tier.GPU && choices.oneIn(4);
        int firstListed = skips ? choices.between(blocks.first(), blocks.last() - 1) : blocks.first();
        Object root = binaryHashes || !choices.oneIn(5) ? null : (Object) 0L;
        Fields store = Fields.ofType("BlockStored")
                .set("block_hashes", each(firstListed, blocks.last(), block -> hash(blocks, block)))
                .set("parent_block_hash", blocks.first() == 0 ? root : hash(blocks, blocks.first() - 1))
                .set("token_ids", tokens(blocks))
                .set("block_size", (long) blocks.size())
                .set("medium", medium(blocks.tier()))
                .set("group_idx", group.index())
                .set("kv_cache_spec_kind", group.kind())
                .set("kv_cache_spec_sliding_window", group.window())
                .set("locality", blocks.tier() == Tier.STORAGE ? choices.of("LOCAL", "REMOTE") : null)
                .set("ownership", blocks.tier() == Tier.FS ? "shared" : null);
        boolean oneSize = groups.stream().allMatch(other -> other.blockSize() == group.blockSize());
        if (blocks.tier() == Tier.CPU && (oneSize || world.hasVagueOffloads) && choices.oneIn(2)) {
            boolean tooFewTokens = blocks.last() - blocks.first() > 1 && choices.oneIn(4);
            return store.set("token_ids", tokens(blocks).subList(0, tooFewTokens ? 1 : 0))
                    .set("parent_block_hash", null)
                    .build();
        }
        if (lookahead > 0 && !pairs) {
            store.set("lookahead_token_ids", each(firstListed, blocks.last(), block -> following(blocks, block)));
        }
        if (blocks.tier() != Tier.CPU || !world.hasVagueOffloads || choices.oneIn(2)) {
            addKeys(store, blocks, firstListed);
        }
        return store.build();
    }

    private void addKeys(Fields store, Blocks blocks, int firstListed) {
        Request request = blocks.request();
        List<Object> keys = each(firstListed, blocks.last(), block -> {
            List<Object> own = new ArrayList<>();
            if (!request.lora().isEmpty()) {
                own.add(request.lora());
            }
            if (request.imageAt() >= block * blocks.size() && request.imageAt() < blocks.end(block)) {
                own.add(List.of("image", (long) request.imageAt() - block * blocks.size()));
            }
            if (block == 0 && !saltField && !request.salt().isEmpty()) {
                own.add(request.salt());
            }
            return own.isEmpty() ? null : own;
        });
        store.set("lora_name", request.lora().isEmpty() ? null : request.lora())
                .set("cache_salt", saltField && !request.salt().isEmpty() ? request.salt() : null)
                .set("extra_keys", keys.stream().anyMatch(Objects::nonNull) || choices.oneIn(2) ? keys : null);
    }

    private List<Object> tokens(Blocks blocks) {
        List<Long> all = blocks.request().tokens();
        int surplus = choices.oneIn(6) ? choices.between(0, blocks.size() - 1) : 0;
        return each(
                blocks.first() * blocks.size(),
                Math.min(all.size(), blocks.end(blocks.last() - 1) + surplus),
                at -> pairs ? List.of(all.get(at), at + 1 < all.size() ? all.get(at + 1) : 7L) : all.get(at));
    }

    private List<Long> following(Blocks blocks, int block) {
        List<Long> all = blocks.request().tokens();
        return all.subList(blocks.end(block), Math.min(all.size(), blocks.end(block) + lookahead));
    }

    /** Groups share a hash wherever their blocks end at the same position. */
    private Object hash(Blocks blocks, int block) {
        Request request = blocks.request();
        String function = (blocks.tier() == Tier.CHUNKS ? "chunks" : "") + following(blocks, block);
        long bits = request.hashThrough(blocks.end(block), function);
        return binaryHashes ? new Event.Digest(HexFormat.of().toHexDigits(bits).repeat(4)) : (Object) bits;
    }

    private String medium(Tier tier) {
        return tier == Tier.GPU ? choices.of(null, "GPU") : tier == Tier.CHUNKS ? "lmcache/cpu" : tier.name();
    }

    private static List<Object> each(int from, int to, IntFunction<Object> item) {
        return IntStream.range(from, to).mapToObj(item).toList();
    }
}

package dev.kvstream.simulation.model;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** What the stores and removals of vLLM and SGLang do to a rank. */
final class EngineRules {
    private static final int MAX_COUNT = 255;

    private EngineRules() {}

    static void store(RankModel rank, Event event, boolean countsRepeats) {
        long groupIndex = event.number("group_idx");
        Group group = new Group(event.text("kv_cache_spec_kind", ""), event.number("kv_cache_spec_sliding_window"));
        rank.groups.merge(groupIndex, group, (old, given) -> given.kind().isEmpty() ? old : given);

        List<Object> hashes = event.list("block_hashes");
        int positions = event.list("token_ids").size();
        int size = (int) event.number("block_size");
        int skipped = size == 0 ? 0 : Math.max(0, positions / size - hashes.size());
        boolean fits = size > 0 && positions > size * (hashes.size() - 1) && (skipped == 0 || !group.needsEveryBlock());
        Object parent = event.get("parent_block_hash");
        if (Long.valueOf(0).equals(parent) && rank.description(parent) == null) {
            parent = null;
        }
        int start = 0;
        for (int i = 0; i < hashes.size(); i++) {
            int length = 0;
            if (fits) {
                int end = Math.min(positions, (skipped + i + 1) * size);
                rank.describe(hashes.get(i), describe(event, i, parent, start, end, skipped > 0));
                length = Math.min(size, end - start);
                start = end;
                parent = hashes.get(i);
            }
            Holding holding = new Holding(
                    hashes.get(i),
                    groupIndex,
                    event.text("medium", "GPU"),
                    event.text("locality", ""),
                    event.text("ownership", ""),
                    length,
                    "");
            List<Holding> earlier = rank.holdings.stream()
                    .filter(other -> other.place().equals(holding.place()))
                    .toList();
            if (earlier.size() < (countsRepeats ? MAX_COUNT : 1)) {
                // A repeat is counted, and says nothing new about the block's length.
                rank.holdings.add(earlier.isEmpty() ? holding : earlier.get(0));
            }
        }
    }

    static void remove(RankModel rank, Event event, boolean countsRepeats) {
        for (Object hash : event.list("block_hashes")) {
            rank.holdings.stream()
                    .filter(holding -> holding.hash().equals(hash)
                            && holding.group() == event.number("group_idx")
                            && holding.tier().equals(event.text("medium", "GPU"))
                            && agree(holding.locality(), event.text("locality", ""))
                            && agree(holding.ownership(), event.text("ownership", "")))
                    .findFirst()
                    .ifPresent(removed -> {
                        if (countsRepeats) {
                            rank.holdings.remove(removed);
                        } else {
                            rank.holdings.removeIf(removed::equals);
                        }
                    });
        }
    }

    private static boolean agree(String stored, String removed) {
        return stored.isEmpty() || removed.isEmpty() || stored.equals(removed);
    }

    private static Description describe(Event event, int index, Object parent, int start, int end, boolean assumed) {
        List<Long> tokens = new ArrayList<>();
        List<Long> lookahead = new ArrayList<>();
        for (Object position : event.list("token_ids").subList(start, end)) {
            if (position instanceof List<?> pair) {
                tokens.add((Long) pair.get(0));
                lookahead = List.of((Long) pair.get(1));
            } else {
                tokens.add((Long) position);
            }
        }
        if (event.get("lookahead_token_ids") != null) {
            lookahead = Objects.requireNonNullElse(
                    event.<List<Long>>list("lookahead_token_ids").get(index), List.of());
        }

        // vLLM lists the adapter's name and then, for a first block, the salt among a block's extra keys.
        String lora = event.text("lora_name", Objects.toString(event.get("lora_id"), ""));
        String salt = event.text("cache_salt", "");
        List<List<Object>> allKeys = event.list("extra_keys");
        List<Object> keys =
                new ArrayList<>(index >= allKeys.size() || allKeys.get(index) == null ? List.of() : allKeys.get(index));
        if (!keys.isEmpty() && keys.get(0).equals(lora)) {
            keys.remove(0);
        }
        if (parent == null && salt.isEmpty() && keys.size() == 1 && keys.get(0) instanceof String) {
            salt = (String) keys.remove(0);
        }
        return new Description(parent, tokens, lookahead, "", lora, salt, keys, assumed);
    }
}

package dev.kvstream.simulation.model;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** A stream's Mooncake keys and objects, and the blocks that they hold. */
final class MooncakeRules {
    /** Each key's replicas, as pairs of a type and a location. */
    final Map<String, List<List<String>>> replicas = new TreeMap<>();

    /** The media of each object. */
    final Map<String, List<String>> media = new TreeMap<>();

    /** The blocks that a key or an object names, and their length, which is 0 until one of its stores gives tokens. */
    private record Named(List<Object> hashes, int length) {}

    private final Map<String, Named> blocks = new HashMap<>();

    MooncakeRules copy() {
        MooncakeRules copy = new MooncakeRules();
        copy.replicas.putAll(replicas);
        copy.media.putAll(media);
        copy.blocks.putAll(blocks);
        return copy;
    }

    void applyKey(RankModel rank, Event event) {
        String key = event.text("mooncake_key", "");
        String hash = event.text("block_hash", "");
        List<List<String>> now = event.list("replicas");
        if (!hash.isEmpty() && !now.isEmpty()) {
            name(key, List.of(hash), event);
            String parent = event.text("parent_block_hash", "");
            describe(rank, event, hash, parent.isEmpty() ? null : parent, event.list("token_ids"));
        }
        replicas.compute(key, (same, old) -> now.isEmpty() ? null : now);
        hold(rank, key, now.stream().map(replica -> replica.get(0)).distinct().toList());
    }

    void applyObject(RankModel rank, Event event) {
        String object = event.text("tenant_id", "") + "/" + event.text("object_key", "");
        List<String> tiers = new ArrayList<>(media.getOrDefault(object, List.of()));
        if (event.type().equals("removed")) {
            tiers.removeIf(tier -> tier.equals(event.text("medium", tier)));
        } else {
            tiers.remove(event.text("medium", "cpu"));
            tiers.add(event.text("medium", "cpu"));
            List<Object> hashes = event.list("seq_hashes");
            List<Long> tokens = event.list("token_ids");
            Object parent = event.get("parent_hash");
            for (int i = 0; i < hashes.size(); i++) {
                int size = tokens.size() / hashes.size();
                describe(rank, event, hashes.get(i), parent, tokens.subList(i * size, (i + 1) * size));
                parent = hashes.get(i);
                name(object, hashes, event);
            }
        }
        media.compute(
                object,
                (same, old) -> tiers.isEmpty() ? null : tiers.stream().sorted().toList());
        hold(rank, object, tiers);
    }

    private void name(String owner, List<Object> hashes, Event store) {
        Named named = new Named(hashes, store.list("token_ids").size() / hashes.size());
        blocks.merge(owner, named, (old, given) -> old.hashes().equals(hashes) && old.length() > 0 ? old : given);
    }

    private static void describe(RankModel rank, Event event, Object hash, Object parent, List<Long> tokens) {
        if (!tokens.isEmpty()) {
            rank.describe(hash, Description.plain(parent, tokens, parent == null ? event.text("model_name", "") : ""));
        }
    }

    private void hold(RankModel rank, String owner, List<String> tiers) {
        rank.groups.putIfAbsent(0L, new Group("", 0));
        rank.holdings.removeIf(holding -> holding.owner().equals(owner));
        if (tiers.isEmpty()) {
            blocks.remove(owner);
        }
        Named named = blocks.getOrDefault(owner, new Named(List.of(), 0));
        for (Object hash : named.hashes()) {
            tiers.forEach(tier -> rank.holdings.add(new Holding(hash, 0, tier, "", "", named.length(), owner)));
        }
    }
}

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

    /** The hashes that each key or object names. */
    private final Map<String, List<Object>> blocks = new HashMap<>();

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
        if (!hash.isEmpty()) {
            blocks.put(key, List.of(hash));
            String parent = event.text("parent_block_hash", "");
            describe(rank, event, hash, parent.isEmpty() ? null : parent, event.list("token_ids"));
        }
        List<List<String>> now = event.list("replicas");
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
                blocks.put(object, hashes);
            }
        }
        media.compute(
                object,
                (same, old) -> tiers.isEmpty() ? null : tiers.stream().sorted().toList());
        hold(rank, object, tiers);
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
        for (Object hash : blocks.getOrDefault(owner, List.of())) {
            tiers.forEach(tier -> rank.holdings.add(new Holding(hash, 0, tier, "", "", 0, owner)));
        }
    }
}

package dev.kvstream.simulation.model;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/** The cache of one data-parallel rank: what it holds, and which prefix of a prompt that makes. */
public final class RankModel {
    final Map<Object, Description> descriptions = new HashMap<>();
    final List<Holding> holdings = new ArrayList<>();
    final SortedMap<Long, Group> groups = new TreeMap<>();
    /** The rank as its stores' batches gave it, which is null if they gave none. */
    Long name;

    RankModel copy() {
        RankModel copy = new RankModel();
        copy.descriptions.putAll(descriptions);
        copy.holdings.addAll(holdings);
        copy.groups.putAll(groups);
        copy.name = name;
        return copy;
    }

    public List<Holding> holdings() {
        return Collections.unmodifiableList(holdings);
    }

    /** Null for a block whose tokens are not known. */
    public Description description(Object hash) {
        return descriptions.get(hash);
    }

    void describe(Object hash, Description description) {
        descriptions.merge(
                hash,
                description,
                (first, later) -> later.replaces(first, isKnownThrough(later.parent())) ? later : first);
    }

    private boolean isKnownThrough(Object hash) {
        return hash == null
                || (descriptions.containsKey(hash)
                        && isKnownThrough(descriptions.get(hash).parent()));
    }

    /** A removed block's tokens are remembered only for as long as a descendant is held. */
    void forgetUnneeded() {
        Set<Object> needed = new HashSet<>();
        for (Holding holding : holdings) {
            Object hash = holding.hash();
            while (needed.add(hash) && descriptions.containsKey(hash)) {
                hash = descriptions.get(hash).parent();
            }
        }
        descriptions.keySet().retainAll(needed);
    }

    /**
     * Whether store events can say all that it knows. They cannot give a removed store's tokens, a group that holds
     * nothing, or a block that is shorter than the only description of its hash.
     */
    public boolean fitsInStoreEvents() {
        return holdings.stream()
                        .filter(holding ->
                                holding.length() > 0 || holding.owner().isEmpty())
                        .map(Holding::hash)
                        .toList()
                        .containsAll(descriptions.keySet())
                && holdings.stream().map(Holding::group).toList().containsAll(groups.keySet())
                && holdings.stream().noneMatch(this::isShorterThanDescribed);
    }

    private boolean isShorterThanDescribed(Holding holding) {
        Description block = descriptions.get(holding.hash());
        return holding.length() > 0 && holding.length() < block.tokens().size() && !block.assumed();
    }

    boolean hasAssumedBlocks() {
        return descriptions.values().stream().anyMatch(Description::assumed);
    }

    Optional<Match> match(Prompt prompt, String streamModel) {
        Map<Holding, Group.Span> spans = new HashMap<>();
        for (Holding holding : holdings) {
            int end = endIn(prompt, streamModel, holding.hash());
            if (end > 0 && prompt.hasAt(end, descriptions.get(holding.hash()).lookahead())) {
                int length = holding.length() > 0
                        ? holding.length()
                        : descriptions.get(holding.hash()).tokens().size();
                spans.put(holding, new Group.Span(end - length, end));
            }
        }
        int tokens = longestPrefix(spans, null);
        if (tokens == 0) {
            return Optional.empty();
        }
        Map<String, Integer> tiers = new TreeMap<>();
        spans.keySet().forEach(holding -> tiers.computeIfAbsent(holding.tier(), tier -> longestPrefix(spans, tier)));
        tiers.values().removeIf(length -> length == 0);
        return Optional.of(new Match(name, countBlocks(spans, tokens), tokens, tiers));
    }

    /** Where the block ends in the prompt, or -1 if it is not one of the prompt's blocks. The first block decides the model, the adapter and the salt. */
    private int endIn(Prompt prompt, String streamModel, Object hash) {
        Description block = descriptions.get(hash);
        if (block == null || !block.otherKeys().isEmpty()) {
            return -1;
        }
        int start;
        if (block.parent() == null) {
            String model = block.model().isEmpty() ? streamModel : block.model();
            boolean same = model.equals(prompt.model())
                    && block.lora().equals(prompt.lora())
                    && block.salt().equals(prompt.salt());
            start = same ? 0 : -1;
        } else {
            start = endIn(prompt, streamModel, block.parent());
        }
        return start >= 0 && prompt.hasAt(start, block.tokens())
                ? start + block.tokens().size()
                : -1;
    }

    /** The longest length that every group accepts from one tier, or from all if the tier is null. */
    private int longestPrefix(Map<Holding, Group.Span> spans, String tier) {
        return spans.values().stream()
                .mapToInt(Group.Span::end)
                .distinct()
                .filter(length -> groups.keySet().stream()
                        .allMatch(group -> groups.get(group).accepts(length, spansOf(spans, group, tier))))
                .max()
                .orElse(0);
    }

    private int countBlocks(Map<Holding, Group.Span> spans, int tokens) {
        for (Map.Entry<Long, Group> group : groups.entrySet()) {
            if (group.getValue().needsEveryBlock()) {
                Set<Group.Span> own = spansOf(spans, group.getKey(), null);
                return (int) own.stream()
                        .map(Group.Span::end)
                        .distinct()
                        .filter(end -> end <= tokens && group.getValue().accepts(end, own))
                        .count();
            }
        }
        return tokens
                / spans.values().stream()
                        .mapToInt(span -> span.end() - span.start())
                        .min()
                        .orElseThrow();
    }

    private static Set<Group.Span> spansOf(Map<Holding, Group.Span> spans, long group, String tier) {
        Set<Group.Span> chosen = new HashSet<>();
        spans.forEach((holding, span) -> {
            if (holding.group() == group && (tier == null || tier.equals(holding.tier()))) {
                chosen.add(span);
            }
        });
        return chosen;
    }
}

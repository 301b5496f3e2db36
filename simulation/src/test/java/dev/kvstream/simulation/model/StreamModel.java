package dev.kvstream.simulation.model;

import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;

/** What one stream's engine holds, going by the events that it was given. */
public final class StreamModel {
    /** The settings of a stream that bear on what its events mean. */
    public record Settings(String model, boolean clearsOnlyGpu, boolean countsRepeats) {
        public static final Settings DEFAULT = new Settings("", false, true);
    }

    private final SortedMap<Long, RankModel> ranks = new TreeMap<>();
    private MooncakeRules mooncake = new MooncakeRules();
    private Settings settings = Settings.DEFAULT;

    public StreamModel copy() {
        StreamModel copy = new StreamModel();
        ranks.forEach((number, rank) -> copy.ranks.put(number, rank.copy()));
        copy.mooncake = mooncake.copy();
        copy.settings = settings;
        return copy;
    }

    public Settings settings() {
        return settings;
    }

    public void configure(Settings changed) {
        settings = changed;
    }

    public void apply(Batch batch) {
        batch.events().forEach(event -> apply(batch.rank(), event));
    }

    public void apply(Long rankName, Event event) {
        long number = Objects.requireNonNullElse(rankName, 0L);
        switch (event.type()) {
            case "BlockStored" -> EngineRules.store(storingRank(rankName), event, settings.countsRepeats());
            case "BlockRemoved" ->
                EngineRules.remove(ranks.getOrDefault(number, new RankModel()), event, settings.countsRepeats());
            case "BlockStoreEvent", "BlockUpdateEvent" -> mooncake.applyKey(storingRank(rankName), event);
            case "stored", "removed" -> mooncake.applyObject(storingRank(rankName), event);
            case "RemoveAllEvent", "cleared" -> empty();
            case "AllBlocksCleared" -> clear(rankName);
            default -> throw new IllegalArgumentException("The model does not know " + event);
        }
        ranks.values().forEach(RankModel::forgetUnneeded);
    }

    /** What an engine's restart does, whatever the settings are. */
    public void empty() {
        ranks.clear();
        mooncake = new MooncakeRules();
    }

    /** The ranks that have stored anything since they were last emptied. */
    public SortedMap<Long, RankModel> ranks() {
        return Collections.unmodifiableSortedMap(ranks);
    }

    /** One for each rank that holds a prefix, in the order of the ranks. */
    public List<Match> match(Prompt prompt) {
        return ranks.values().stream()
                .flatMap(rank -> rank.match(prompt, settings.model()).stream())
                .toList();
    }

    /** Each Mooncake key's replicas, as pairs of a type and a location. */
    public Map<String, List<List<String>>> keys() {
        return Collections.unmodifiableMap(mooncake.replicas);
    }

    /** Each Mooncake object's media. */
    public Map<String, List<String>> objects() {
        return Collections.unmodifiableMap(mooncake.media);
    }

    public boolean hasAssumedBlocks() {
        return ranks.values().stream().anyMatch(RankModel::hasAssumedBlocks);
    }

    /** How many blocks each tier holds. Each rank, group, locality and ownership has copies of its own. */
    public Map<String, Long> blocksByTier() {
        Map<String, Long> blocks = new TreeMap<>();
        ranks.values()
                .forEach(rank -> rank.holdings.stream()
                        .map(holding -> Map.entry(
                                holding.tier(),
                                List.of(holding.hash(), holding.group(), holding.locality(), holding.ownership())))
                        .distinct()
                        .forEach(block -> blocks.merge(block.getKey(), 1L, Long::sum)));
        return blocks;
    }

    private RankModel storingRank(Long name) {
        RankModel rank = ranks.computeIfAbsent(Objects.requireNonNullElse(name, 0L), number -> new RankModel());
        rank.name = name;
        return rank;
    }

    private void clear(Long rankName) {
        for (long number : List.copyOf(ranks.keySet())) {
            if (rankName != null && rankName != number) {
                continue;
            }
            if (settings.clearsOnlyGpu()) {
                ranks.get(number).holdings.removeIf(holding -> holding.tier().equals("GPU"));
            } else {
                ranks.remove(number);
            }
        }
    }
}

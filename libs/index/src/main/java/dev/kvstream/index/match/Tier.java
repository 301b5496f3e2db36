package dev.kvstream.index.match;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Where a block is, under the name that its engine uses. */
enum Tier {
    GPU("GPU"),
    CPU("CPU"),
    STORAGE("STORAGE"),
    CPU_PINNED("CPU_PINNED"),
    DISK("DISK"),
    EXTERNAL("EXTERNAL"),
    MOONCAKE_MEMORY("memory"),
    MOONCAKE_LOCAL_DISK("local_disk"),
    MOONCAKE_DISK("disk"),
    MOONCAKE_CPU("cpu"),
    OTHER("other");

    static final List<Tier> ALL = List.of(values());
    static final int COUNT = ALL.size();

    private static final Map<String, Integer> NUMBERS =
            ALL.stream().collect(Collectors.toMap(tier -> tier.label, ALL::indexOf));

    final String label;

    Tier(String label) {
        this.label = label;
    }

    /** The tier's place in {@link #ALL}. */
    static int numberOf(String label) {
        return NUMBERS.getOrDefault(label, COUNT - 1);
    }
}

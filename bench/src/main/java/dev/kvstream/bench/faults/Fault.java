package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Part;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.Set;

/** Something that goes wrong, for a while. */
record Fault(Kind kind, Part part, long millis) {
    enum Kind {
        KILL,
        PAUSE,
        CUT_OFF,
        FILL_DISK,
        DAMAGE_RING,
        DELETE_RING,
        RESTART_ENGINE
    }

    /** Most pass quickly. One in eight lasts long enough for the engine to lap the ring. */
    private static final long SHORT_MS = 1500;

    private static final long LONG_MS = 12_000;

    /** Every fault in turn, shuffled, and then again. */
    static List<Fault> plan(Random random, int count, boolean fillsDisk) {
        List<Fault> plan = new ArrayList<>();
        while (plan.size() < count) {
            List<Fault> round = new ArrayList<>();
            for (Kind kind : Kind.values()) {
                boolean ofEachPart = kind == Kind.KILL || kind == Kind.PAUSE || kind == Kind.CUT_OFF;
                for (Part part : ofEachPart ? List.of(Part.values()) : List.of(Part.PUBLISHER)) {
                    round.add(
                            new Fault(kind, part, 100 + random.nextLong(random.nextInt(8) == 0 ? LONG_MS : SHORT_MS)));
                }
            }
            round.removeIf(fault -> fault.kind == Kind.FILL_DISK && !fillsDisk);
            Collections.shuffle(round, random);
            plan.addAll(round);
        }
        return plan.subList(0, count);
    }

    /** The notices that the design allows after it. */
    Set<String> allows() {
        return switch (kind) {
            case DAMAGE_RING, DELETE_RING -> Set.of("ring_lost", "overwritten", "source", Seen.Notice.JUMP);
            case RESTART_ENGINE -> Set.of("source_restart", "source");
            default ->
                part == Part.GATEWAY || part == Part.REDIS
                        ? Set.of()
                        : Set.of("overwritten", "source", Seen.Notice.JUMP);
        };
    }

    @Override
    public String toString() {
        return kind.name().toLowerCase(Locale.ROOT) + " " + part + " for " + millis + " ms";
    }
}

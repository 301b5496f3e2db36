package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Part;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.Set;

/**
 * Something that goes wrong, for a while.
 *
 * @param ofStandby whether it hits the partition's standby, where it could hit either folder
 */
record Fault(Kind kind, Part part, int partition, boolean ofStandby, long millis) {
    enum Kind {
        KILL,
        PAUSE,
        CUT_OFF,
        FILL_DISK,
        DAMAGE_RING,
        DELETE_RING,
        /** The owner's two processes are killed, and stay dead until the standby has taken over. */
        FAILOVER,
        /** The owner's two processes are stopped with SIGTERM. */
        HANDOVER,
        /** The owner loses history for longer than its lease lasts, and keeps its engine and the gateway. */
        SPLIT_BRAIN,
        /** As a split brain, but the owner loses the gateway too, so nobody tells it that it has been replaced. */
        ISOLATE_OWNER,
        RESTART_ENGINE,
        CUT_OFF_ENGINE,
        /** The engine's live connection breaks, and its replay socket answers only when the fault is over. */
        SLOW_REPLAY,
        /** As a slow replay, and the engine restarts behind it. */
        RESTART_BEHIND_SLOW_REPLAY
    }

    /** Most pass quickly. One in eight lasts long enough for the engine to lap the ring. */
    private static final long SHORT_MS = 1500;

    private static final long LONG_MS = 12_000;
    /** With the default lease, the standby has taken over by then. */
    private static final long PAST_LEASE_MS = 5500;

    private static final Set<Kind> OF_EACH_PART = Set.of(Kind.KILL, Kind.PAUSE, Kind.CUT_OFF);
    private static final Set<Kind> OF_THE_OWNER =
            Set.of(Kind.FAILOVER, Kind.HANDOVER, Kind.SPLIT_BRAIN, Kind.ISOLATE_OWNER);
    private static final Set<Kind> OF_A_RING = Set.of(Kind.DAMAGE_RING, Kind.DELETE_RING);

    /** Every fault of those kinds in turn, shuffled, and then again. */
    static List<Fault> plan(Random random, int count, Set<Kind> kinds, int partitions) {
        List<Fault> plan = new ArrayList<>();
        while (plan.size() < count) {
            List<Fault> round = new ArrayList<>();
            for (Kind kind : kinds) {
                for (Part part : OF_EACH_PART.contains(kind) ? List.of(Part.values()) : List.of(Part.PUBLISHER)) {
                    round.add(draw(kind, part, random, partitions));
                }
            }
            Collections.shuffle(round, random);
            plan.addAll(round);
        }
        return plan.subList(0, count);
    }

    /** Whether it is meant to make the standby take over. */
    boolean replacesOwner() {
        return OF_THE_OWNER.contains(kind);
    }

    /** The notices that the design allows after it. A lease can lapse under any fault between a partition and history. */
    Set<String> allows() {
        return switch (kind) {
            case RESTART_ENGINE, RESTART_BEHIND_SLOW_REPLAY -> Set.of("source_restart", "source");
            case CUT_OFF_ENGINE, SLOW_REPLAY, HANDOVER -> Set.of();
            default ->
                part == Part.GATEWAY || part == Part.REDIS
                        ? Set.of()
                        : Set.of("ring_lost", "overwritten", Seen.Notice.JUMP);
        };
    }

    @Override
    public String toString() {
        String name = kind.name().toLowerCase(Locale.ROOT) + (OF_EACH_PART.contains(kind) ? " " + part : "");
        boolean inPartition = kind != Kind.FILL_DISK && part.hasFolder();
        return name + (inPartition ? " in " + partition : "") + (ofStandby ? "'s standby" : "") + " for " + millis
                + " ms";
    }

    private static Fault draw(Kind kind, Part part, Random random, int partitions) {
        boolean ofAFolder = OF_A_RING.contains(kind) || (OF_EACH_PART.contains(kind) && part.hasFolder());
        long millis = switch (kind) {
            case FAILOVER, HANDOVER -> 0;
            case SPLIT_BRAIN, ISOLATE_OWNER -> PAST_LEASE_MS + random.nextLong(SHORT_MS);
            case SLOW_REPLAY, RESTART_BEHIND_SLOW_REPLAY -> SHORT_MS + random.nextLong(LONG_MS / 2);
            default -> 100 + random.nextLong(random.nextInt(8) == 0 ? LONG_MS : SHORT_MS);
        };
        return new Fault(kind, part, random.nextInt(partitions), ofAFolder && random.nextInt(4) == 0, millis);
    }
}

package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.simulation.check.Situation;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Runs the simulation for a range of seeds, which {@code -Dsimulation.first} and {@code -Dsimulation.seeds} can change.
 * A run that fails leaves the list of its steps in the module's {@code target} folder.
 */
class SimulationTest {
    private static final int DEFAULT_SEEDS = 14;
    private static final int STEPS = 400;
    private static final long FIRST = Long.getLong("simulation.first", 1);
    private static final int SEEDS = Integer.getInteger("simulation.seeds", DEFAULT_SEEDS);
    private static final Map<Situation, Integer> REACHED = new EnumMap<>(Situation.class);

    static LongStream seeds() {
        return LongStream.range(FIRST, FIRST + SEEDS);
    }

    static LongStream halfOfTheSeeds() {
        return seeds().limit((SEEDS + 1) / 2);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource("seeds")
    void shouldAnswerRightOrSayThatItMayNot(long seed, @TempDir Path folder) throws Exception {
        simulate(seed, false, folder);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource("halfOfTheSeeds")
    void shouldMatchTheSameFromAHistoryOfHashedTokens(long seed, @TempDir Path folder) throws Exception {
        simulate(seed, true, folder);
    }

    private static void simulate(long seed, boolean hashesTokens, Path folder) throws Exception {
        try (Simulation simulation =
                new Simulation(seed, hashesTokens, folder, situation -> REACHED.merge(situation, 1, Integer::sum))) {
            try {
                simulation.run(STEPS);
            } catch (AssertionError | RuntimeException failure) {
                Path trace = Files.write(Path.of("target", "seed-" + seed + ".txt"), simulation.trace());
                throw new AssertionError("Seed " + seed + ", whose steps are in " + trace + ": " + failure, failure);
            }
        }
    }

    /** A few seeds that are run to study a failure need not reach everything. */
    @AfterAll
    static void shouldHaveReachedEverySituation() {
        if (SEEDS >= DEFAULT_SEEDS) {
            System.out.println("The simulation reached " + REACHED);
            assertThat(REACHED).containsOnlyKeys(Situation.values());
        }
    }
}

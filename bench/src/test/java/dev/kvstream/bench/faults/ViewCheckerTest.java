package dev.kvstream.bench.faults;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Http;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ViewCheckerTest {
    private final long now = System.nanoTime();
    private final EngineHistory engine = new EngineHistory();
    private final ViewChecker checker = new ViewChecker(engine);
    private final int held = engine.store(secondsAgo(60));
    private final int removedLongAgo = storeAndRemove(10);
    private final int justRemoved = storeAndRemove(1);

    @Test
    void shouldPassAnswersThatAreRightRecentOrFlagged() throws IOException {
        match(held, 4, false);
        match(removedLongAgo, 0, false);
        match(justRemoved, 12, false);
        match(justRemoved, 0, false);
        match(removedLongAgo, 8, true);
        snapshot("[1]");
        assertThat(checker.violations()).isEmpty();
    }

    @Test
    void shouldFailOnAMatchThatIsMissingOldOrPartial() throws IOException {
        match(held, 0, false);
        match(removedLongAgo, 8, false);
        match(justRemoved, 4, false);
        assertThat(checker.violations()).hasSize(3);
    }

    @ParameterizedTest
    @ValueSource(strings = {"[]", "[1,1]", "[1,4,5]", "[1,3001]"})
    void shouldFailOnASnapshotWithABlockTooFewOrTooMany(String hashes) throws IOException {
        snapshot(hashes);
        assertThat(checker.violations()).hasSize(1);
    }

    private void match(int prompt, int tokens, boolean stale) throws IOException {
        checker.checkMatch(prompt, answer(stale, "'matches':[{'tokens':" + tokens + "}]"), now, now);
    }

    private void snapshot(String hashes) throws IOException {
        checker.checkSnapshot(answer(false, "'events':[{'block_hashes':" + hashes + "}]"), now, now);
    }

    private static JsonNode answer(boolean stale, String rest) throws IOException {
        return Http.JSON.readTree(("{'stale':" + stale + ",'incomplete':false," + rest + "}").replace('\'', '"'));
    }

    private int storeAndRemove(int seconds) {
        int prompt = engine.store(secondsAgo(60));
        engine.remove(prompt, secondsAgo(seconds));
        return prompt;
    }

    private long secondsAgo(int seconds) {
        return now - TimeUnit.SECONDS.toNanos(seconds);
    }
}

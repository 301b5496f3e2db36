package dev.kvstream.bench.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class CheckerTest {
    private static final Seen.Notice OVERWRITTEN = new Seen.Notice(false, "overwritten", 11, 11);

    @Test
    void shouldPassEveryEventOnceInOrder() {
        assertThat(check(true, Transcript.Promise.ONCE, event(0), event(1), event(2)))
                .isEmpty();
    }

    @Test
    void shouldFailOnASilentLossARepeatAndASwap() {
        assertThat(check(false, Transcript.Promise.ONCE, event(0), event(2)))
                .singleElement()
                .asString()
                .endsWith("without a notice");
        assertThat(check(false, Transcript.Promise.ONCE, event(0), event(1), event(1), event(2)))
                .hasSize(1);
        assertThat(check(false, Transcript.Promise.AT_LEAST_ONCE, event(0), event(2), event(1)))
                .hasSize(1);
        assertThat(check(false, Transcript.Promise.AT_LEAST_ONCE, event(0), event(1), event(1), event(2)))
                .isEmpty();
    }

    @Test
    void shouldExcuseAGapOnlyForWhatWasNotStoredAndOnlyAfterAFaultThatAllowsIt() {
        assertThat(check(false, Transcript.Promise.ONCE, event(0), OVERWRITTEN, event(2)))
                .isEmpty();
        assertThat(check(true, Transcript.Promise.ONCE, event(0), OVERWRITTEN, event(2)))
                .singleElement()
                .asString()
                .endsWith("not allowed");
        assertThat(check(false, Transcript.Promise.ONCE, event(0), new Seen.Notice(false, "expired", 11, 11), event(2)))
                .singleElement()
                .asString()
                .contains("no fault accounts");
    }

    @Test
    void shouldLetASubscriberHaveAnEventAgainOnlyIfAGapNamedItsLostRecord() {
        Seen again = new Seen.Event("s", 2, 100);
        assertThat(check(true, Transcript.Promise.AT_LEAST_ONCE, event(0), event(1), event(2), ringLost(12), again))
                .isEmpty();
        assertThat(check(true, Transcript.Promise.AT_LEAST_ONCE, event(0), event(1), event(2), ringLost(13), again))
                .hasSize(1);
        assertThat(check(true, Transcript.Promise.ONCE, event(0), event(1), event(2), ringLost(12), again))
                .hasSize(1);
    }

    @Test
    void shouldExcuseAnEnginesSilentHoleOnlyOnZmqAndOnlyInsideASourceGap() {
        Seen.Notice gap = new Seen.Notice(false, "source", 0, 0);
        Checker wholeLog = ofEngine(Transcript.Promise.ONCE, sent(0), gap, sent(2), sent(3), sent(4));

        assertThat(ofEngine(Transcript.Promise.ONCE_BY_SEQUENCE, sent(0), sent(2), sent(4))
                        .violations(List.of(), wholeLog))
                .containsExactly("t: the engine's number 4 came straight after 2");
        assertThat(ofEngine(Transcript.Promise.ONCE, sent(0), sent(2)).violations(List.of(), wholeLog))
                .containsExactly("t: the engine's number 2 came straight after 0");
    }

    private static Seen ringLost(long first) {
        return new Seen.Notice(false, "ring_lost", first, 99);
    }

    private static Seen sent(int number) {
        return new Seen.Event(Publishers.ENGINE, number, 10 + number);
    }

    private static Checker ofEngine(Transcript.Promise promise, Seen... entries) {
        Transcript transcript = new Transcript("t", Set.of(Publishers.ENGINE), promise);
        transcript.add(List.of(entries));
        return new Checker(transcript, Set.of("source"));
    }

    private static Seen event(int number) {
        return new Seen.Event("s", number, 10 + number);
    }

    private static List<String> check(boolean stored, Transcript.Promise promise, Seen... entries) {
        Transcript transcript = new Transcript("t", Set.of("s"), promise);
        transcript.add(List.of(entries));
        Checker checker = new Checker(transcript, Set.of("overwritten", "ring_lost"));
        return checker.violations(
                IntStream.range(0, 3)
                        .mapToObj(number -> new Acknowledged("s", number, stored, 10 + number, number))
                        .toList(),
                checker);
    }
}

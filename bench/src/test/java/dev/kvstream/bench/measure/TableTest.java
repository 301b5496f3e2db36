package dev.kvstream.bench.measure;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class TableTest {
    private final ByteArrayOutputStream output = new ByteArrayOutputStream();
    private final Table table = new Table(new PrintStream(output, true, UTF_8));

    @Test
    void shouldAlternateTheSides() throws Exception {
        AtomicInteger turns = new AtomicInteger();

        List<List<Double>> figures = new Turns(
                        List.of(() -> (double) turns.incrementAndGet(), () -> (double) turns.incrementAndGet()))
                .take(2);

        assertThat(figures).containsExactly(List.of(1.0, 3.0), List.of(2.0, 4.0));
    }

    @Test
    void shouldCountOneSlowTurnInASustainedRate() {
        Comparison rates = Comparison.ofTotals(600, List.of(1.0, 1.0, 10.0), List.of(2.0, 2.0, 2.0));

        table.row("Rate", "batches/s", "peer", rates, Target.atLeast(1));

        assertThat(table.finish()).isZero();
        assertThat(output.toString(UTF_8))
                .contains("| 50 | peer | 100 | 0.50 | 0.20 to 2.00 | at least 1 | MISSED, within noise |")
                .contains("MISSED: Rate, beside peer: 0.50");
    }

    @Test
    void shouldJudgeALatencyByItsDifference() {
        Comparison millis = Comparison.ofMedians(List.of(0.9, 0.8, 0.7), List.of(0.1, 0.1, 0.1));

        table.row("p99", "ms", "peer", millis, Target.atMostMillisMore(1));

        assertThat(output.toString(UTF_8)).contains("| +0.70 ms | +0.60 ms to +0.80 ms | at most +1 ms | met |");
    }

    @Test
    void shouldExitWithOneAfterAFailedCheck() {
        table.check(false, "a batch is missing");

        assertThat(table.finish()).isOne();
        assertThat(output.toString(UTF_8)).contains("FAILED: a batch is missing");
    }
}

package dev.kvstream.ring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.testkit.RealParts;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A writer that laps readers in Java and in C, each in a process of its own, and is killed again and again. */
class OtherProcessesTest {
    private static final long READS = 20_000_000;

    @TempDir
    Path folder;

    private final List<Process> processes = new ArrayList<>();

    @AfterEach
    void stop() {
        processes.forEach(process -> process.destroyForcibly().onExit().join());
    }

    @Test
    void shouldGiveNoTornRecordTellOfEveryGapAndLeaveNoReaderStuck() throws Exception {
        Path program = buildCReader();
        Path file = folder.resolve("events.ring");
        try (RingLock lock = RingLock.acquire(file)) {
            RingWriter.create(lock, new RingGeometry(64, 4096), 7, 1).close();
        }
        Queue<String> java = new ConcurrentLinkedQueue<>();
        CLines c = new CLines();
        Process javaReader = start(java::add, java(StressReader.class, folder.resolve("rings.sock")));
        start(c, List.of(program.toString(), "rings.sock"));
        await().atMost(Duration.ofSeconds(30)).until(() -> java.contains("WRITER_GONE 0"));
        Ring ring = Ring.open(file);

        Random random = new Random(8);
        for (int round = 1; round <= 5; round++) {
            Process writer = start(line -> {}, java(EndlessWriter.class, file));
            int lives = round;
            long until = ring.headSeqno() + 10_000 + random.nextInt(200_000);
            await().atMost(Duration.ofSeconds(120))
                    .pollInterval(Duration.ofMillis(5))
                    .failFast(() -> !javaReader.isAlive())
                    .until(() -> ring.headSeqno() > until
                            && count(java, "WRITER_BACK") == lives
                            && c.connections == lives
                            && (lives < 5 || counts(java)[0] >= READS));
            writer.destroyForcibly().onExit().join();

            long last = Records.readAll(ring);
            await().atMost(Duration.ofSeconds(30))
                    .failFast(() -> c.fault != null)
                    .until(() -> java.contains("WRITER_GONE " + last) && c.lastBeforeEnd == last);
        }
        assertThat(counts(java)[1])
                .as("payloads that expired while they were read")
                .isPositive();
        assertThat(counts(java)[2]).as("gaps").isPositive();
        assertThat(counts(java)[3]).as("inline records read").isPositive();
        assertThat(c.records).isGreaterThan(100);
    }

    /** Checks the C reader's output as it comes. */
    private static final class CLines implements Consumer<String> {
        volatile int connections;
        volatile long lastBeforeEnd;
        volatile long records;
        volatile String fault;
        private long expected;

        @Override
        public void accept(String line) {
            String[] words = line.split(" ", -1);
            switch (words[0]) {
                case "start", "back" -> connections++;
                case "gone" -> lastBeforeEnd = expected - 1;
                case "gap" -> advance(line, Long.parseLong(words[1]), Long.parseLong(words[2]), true);
                default -> {
                    long seqno = Long.parseLong(words[1]);
                    byte[] payload = Records.payloadOf(seqno);
                    records++;
                    advance(
                            line,
                            seqno,
                            seqno,
                            line.endsWith(" " + payload.length + " "
                                    + HexFormat.of().formatHex(payload, 0, Math.min(24, payload.length))));
                }
            }
        }

        private void advance(String line, long first, long last, boolean right) {
            if (!right || (expected != 0 && first != expected)) {
                fault = line;
            }
            expected = last + 1;
        }
    }

    private Path buildCReader() throws IOException, InterruptedException {
        Path examples = Path.of("../../examples/c").toAbsolutePath();
        for (List<String> what : List.of(
                List.of("follow", "follow.c"),
                List.of("libkvring.so", "kvring.h", "-shared", "-fPIC", "-DKVRING_API=", "-xc"))) {
            List<String> command = new ArrayList<>(List.of(
                    RealParts.program("cc").toString(),
                    "-std=c11",
                    "-O2",
                    "-Wall",
                    "-Wextra",
                    "-Wpedantic",
                    "-Wconversion",
                    "-Werror"));
            command.addAll(what.subList(2, what.size()));
            command.addAll(List.of(
                    examples.resolve(what.get(1)).toString(),
                    "-o",
                    folder.resolve(what.get(0)).toString()));
            RealParts.run(command.toArray(String[]::new));
        }
        return folder.resolve("follow");
    }

    private Process start(Consumer<String> onLine, List<String> command) throws IOException {
        Process process = new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        processes.add(process);
        CompletableFuture.runAsync(
                () -> process.inputReader().lines().forEach(onLine), task -> new Thread(task).start());
        return process;
    }

    private static List<String> java(Class<?> main, Path argument) {
        return List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                System.getProperty("java.class.path"),
                main.getName(),
                argument.toString());
    }

    private static long count(Queue<String> lines, String start) {
        return lines.stream().filter(line -> line.startsWith(start)).count();
    }

    private static long[] counts(Queue<String> lines) {
        String last = lines.stream()
                .filter(line -> line.startsWith("counts"))
                .reduce("counts 0 0 0 0", (earlier, later) -> later);
        return Stream.of(last.split(" ")).skip(1).mapToLong(Long::parseLong).toArray();
    }
}

package dev.kvstream.bench.speed;

import com.google.common.base.Joiner;
import com.google.common.base.Splitter;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;

/**
 * The ring beside Agrona's broadcast buffer, with the writer in one process and a spinning reader in another. The two
 * buffers take short turns, since a virtual machine's cores move nearer together and further apart every few seconds.
 */
public final class RingRace {
    private static final int WARMING_TURNS = 30;
    private static final int TURNS = 150;
    private static final int FLOOD = 1_000_000;
    private static final int FLOOD_PIECE = 10_000;
    private static final int DRAIN_MS = 20;
    private static final int PACED = 2000;
    private static final long PACE_NANOS = 10_000;

    /** In the place of a record's time. */
    private static final long UNTIMED = 0;

    private static final long END_OF_TURN = -1;

    private final SharedBuffer buffer;

    /** For each turn, the writer's rate or the reader's median latency. */
    private final List<Double> figures = new ArrayList<>();

    private final Histogram nanos = new Histogram(TimeUnit.MINUTES.toNanos(1), 3);
    private long last;
    private long received;

    private RingRace(SharedBuffer buffer) {
        this.buffer = buffer;
    }

    static void measure(Run run) throws IOException {
        List<Object> command = List.of(
                Rig.JAVA,
                "-XX:+UseSerialGC",
                "-Dkvstream.home=" + Rig.HOME,
                "-cp",
                Rig.HOME.resolve(System.getProperty("java.class.path")),
                RingRace.class.getName());
        Path folder = run.folder("buffers");
        Program writer = run.keep(Program.driver(run.log("writer"), command, "write", folder));
        writer.line();
        Program reader = run.keep(Program.driver(run.log("reader"), command, "read", folder));
        writer.tell(reader.line());
        print(run, "Ring: 16-byte records written", "records/s", writer, Target.atLeast(1.31));
        print(run, "Ring: the share that the reader got", "%", reader, Target.NONE);
        print(run, "Ring: median from write to read", "ns", reader, Target.atMost(0.77));
    }

    /** Takes a role and a folder. Prints a line with the turns of each figure for the ring, and then for Agrona. */
    public static void main(String[] arguments) throws Exception {
        boolean writes = arguments[0].equals("write");
        List<RingRace> sides = SharedBuffer.openBoth(Path.of(arguments[1]), writes).stream()
                .map(RingRace::new)
                .toList();
        System.out.println("ready");
        Rig.require(!writes || System.in.read() >= 0, "there is no reader");
        for (int turn = 0; turn < WARMING_TURNS + TURNS; turn++) {
            for (RingRace side : sides) {
                if (turn == WARMING_TURNS) {
                    side.figures.clear();
                }
                if (writes) {
                    side.writeTurn();
                } else {
                    side.readTurn();
                }
            }
        }
        if (!writes) {
            sides.forEach(side -> System.out.println(100.0 * side.received / side.last));
        }
        sides.forEach(side -> System.out.println(Joiner.on(' ').join(side.figures)));
    }

    private static void print(Run run, String workload, String unit, Program source, Target target) throws IOException {
        Comparison figures = Comparison.ofMedians(numbers(source.line()), numbers(source.line()));
        run.table().row(workload, unit, "Agrona's broadcast", figures, target);
    }

    private static List<Double> numbers(String line) {
        return Splitter.on(' ').splitToStream(line).map(Double::valueOf).toList();
    }

    /** First as fast as it can, and then at a fixed rate, with the time in each record. */
    private void writeTurn() throws Exception {
        figures.add(Work.perSecond(FLOOD, () -> {
            for (int written = 0; written < FLOOD; written += FLOOD_PIECE) {
                flood();
            }
        }));
        Rig.pause(DRAIN_MS);
        for (int i = 0; i < PACED; i++) {
            writeWhenDue(System.nanoTime() + PACE_NANOS);
        }
        buffer.write(++last, END_OF_TURN);
    }

    /** A method of its own, so that it is compiled whole. */
    private void flood() {
        for (int i = 0; i < FLOOD_PIECE; i++) {
            buffer.write(++last, UNTIMED);
        }
    }

    private void writeWhenDue(long dueNanos) {
        while (System.nanoTime() < dueNanos) {
            Thread.onSpinWait();
        }
        buffer.write(++last, System.nanoTime());
    }

    private void readTurn() {
        for (long time = readNext(); time != END_OF_TURN; time = readNext()) {
            if (time != UNTIMED) {
                nanos.recordValue(System.nanoTime() - time);
            }
        }
        figures.add((double) nanos.getValueAtPercentile(50));
        nanos.reset();
    }

    /** Returns the record's time. */
    private long readNext() {
        while (!buffer.read()) {
            Thread.onSpinWait();
        }
        Rig.require(buffer.number() > last, "a record is out of order");
        last = buffer.number();
        received++;
        return buffer.time();
    }
}

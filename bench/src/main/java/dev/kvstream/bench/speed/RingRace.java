package dev.kvstream.bench.speed;

import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;

/** The ring beside Agrona's broadcast buffer. Each writer and each spinning reader is a process of its own. */
public final class RingRace {
    private static final int FLOOD = 30_000_000;
    private static final int PACED = 200_000;
    private static final long PACE_NANOS = 10_000;
    private static final long END = -1;

    private RingRace() {}

    static void measure(Run run) throws IOException {
        List<Double> ours = race(run, true);
        List<Double> theirs = race(run, false);
        Figures.print("Ring: 16-byte records written", "records/s", ours.get(0), "Agrona's broadcast", theirs.get(0));
        Figures.print("Ring: the share that the reader got", "%", ours.get(2), "Agrona's broadcast", theirs.get(2));
        Figures.print("Ring: median from write to read", "ns", ours.get(1), "Agrona's broadcast", theirs.get(1));
    }

    /** Takes a role, whether the buffer is ours, and its file. */
    public static void main(String[] arguments) throws Exception {
        SharedBuffer buffer = SharedBuffer.open(Boolean.parseBoolean(arguments[1]), Path.of(arguments[2]));
        if (arguments[0].equals("write")) {
            write(buffer);
        } else {
            read(buffer);
        }
    }

    private static List<Double> race(Run run, boolean ours) throws IOException {
        List<Object> command = List.of(
                Rig.JAVA,
                "-XX:+UseSerialGC",
                "-Dkvstream.home=" + Rig.HOME,
                "-cp",
                Rig.HOME.resolve(System.getProperty("java.class.path")),
                RingRace.class.getName());
        Path file = run.folder("buffers").resolve(Boolean.toString(ours));
        Program writer = run.keep(Program.driver(run.log("writer"), command, "write", ours, file));
        writer.line();
        Program reader = run.keep(Program.driver(run.log("reader"), command, "read", ours, file));
        writer.tell(reader.line());
        return Stream.concat(writer.lines().stream(), reader.lines().stream())
                .map(Double::valueOf)
                .toList();
    }

    /** First as fast as it can, and then at a fixed rate, with the time in each record. */
    private static void write(SharedBuffer buffer) throws Exception {
        Runnable writer = buffer.writer();
        System.out.println("ready");
        Rig.require(System.in.read() >= 0, "there is no reader");
        System.out.println(Figures.rate(() -> Figures.perSecond(FLOOD, () -> {
            long first = buffer.record.getLong(0) + 1;
            for (int i = 0; i < FLOOD; i++) {
                buffer.record.putLong(0, first + i);
                writer.run();
            }
        })));
        Rig.pause(100);
        for (int i = 0; i < PACED; i++) {
            long due = System.nanoTime() + PACE_NANOS;
            while (System.nanoTime() < due) {
                Thread.onSpinWait();
            }
            buffer.record.putLong(0, buffer.record.getLong(0) + 1).putLong(Long.BYTES, System.nanoTime());
            writer.run();
        }
        buffer.record.putLong(0, END);
        writer.run();
    }

    private static void read(SharedBuffer buffer) throws IOException {
        BooleanSupplier reader = buffer.reader();
        Histogram nanos = new Histogram(TimeUnit.MINUTES.toNanos(1), 3);
        System.out.println("ready");
        long last = 0;
        long received = 0;
        while (true) {
            if (!reader.getAsBoolean()) {
                Thread.onSpinWait();
                continue;
            }
            long number = buffer.record.getLong(0);
            long written = buffer.record.getLong(Long.BYTES);
            if (number == END) {
                break;
            }
            Rig.require(number > last, "a record is out of order");
            last = number;
            received++;
            if (written != 0) {
                nanos.recordValue(System.nanoTime() - written);
            }
        }
        System.out.println(nanos.getValueAtPercentile(50));
        System.out.println(100.0 * received / last);
    }
}

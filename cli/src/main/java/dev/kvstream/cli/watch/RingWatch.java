package dev.kvstream.cli.watch;

import static java.util.Objects.requireNonNull;

import dev.kvstream.cli.folder.DataFolder;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RecordFilter;
import dev.kvstream.ring.discovery.RingTail;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code kvstream watch --ring}: reads a publisher's shared memory, as a router on its host would. */
final class RingWatch {
    private static final long IDLE_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

    private enum Which {
        EVENTS,
        TRACE
    }

    @Option(
            names = "--ring",
            paramLabel = "events|trace",
            description = "Read this ring of the publisher on this host, not the gateway.")
    private @Nullable Which which;

    @Option(names = "--partition", paramLabel = "N", description = "With --ring: whose.")
    private int partition;

    @Option(
            names = "--file",
            paramLabel = "FILE",
            description = "With --ring: print this file, such as a dead writer's, and stop at its end.")
    private @Nullable Path file;

    @Option(names = "--txn", paramLabel = "ID", description = "With --ring: only the records of this txn_id.")
    private int txnId;

    @Option(names = "--hex", description = "With --ring: give payloads as a hex dump.")
    private boolean hex;

    boolean isAskedFor() throws IOException {
        if (which == null && (file != null || txnId != 0 || hex || partition != 0)) {
            throw new IOException("--partition, --file, --txn and --hex need --ring");
        }
        return which != null;
    }

    void run(
            DataFolder data,
            List<String> types,
            List<String> streams,
            @Nullable String from,
            Consumer<String> print,
            BooleanSupplier done)
            throws IOException {
        String name = requireNonNull(which).name().toLowerCase(Locale.ROOT);
        RecordFilter filter = new RecordFilter(Set.copyOf(types), Set.copyOf(streams), txnId);
        Path socket = new PartitionFiles(data.partition(partition)).socket();
        try (RingTail tail = file == null
                ? new RingTail(socket, name, filter)
                : new RingTail(file.resolve("no writer"), name, file, filter)) {
            seek(tail, Objects.requireNonNullElse(from, tail.hasWriter() ? "latest" : "earliest"));
            RingLines lines = new RingLines(tail, which == Which.TRACE, hex);
            Descriptor record = new Descriptor();
            while (!done.getAsBoolean()) {
                RingTail.Found found = tail.poll(record);
                if (found == RingTail.Found.WRITER_GONE && file != null) {
                    return;
                }
                switch (found) {
                    case RECORD -> print.accept(lines.of(record));
                    case GAP -> print.accept(lines.gap("overwritten", tail.firstLost(), tail.lastLost()));
                    case RESET -> print.accept(lines.reset());
                    case WRITER_GONE -> System.err.println("The writer is gone; waiting for it");
                    case WRITER_BACK -> System.err.println("The writer is back");
                    case NOTHING -> LockSupport.parkNanos(IDLE_NANOS);
                }
            }
        } catch (InternalError e) {
            // This is how the JVM reports a fault in a mapping.
            throw new IOException("the ring's file was cut short while it was read", e);
        }
    }

    private static void seek(RingTail tail, String from) throws IOException {
        if (from.equals("latest")) {
            tail.reader().seek(tail.ring().headSeqno() + 1);
        } else if (from.matches("[1-9]\\d{0,17}")) {
            tail.reader().seek(Long.parseLong(from));
        } else if (!from.equals("earliest")) {
            throw new IOException("--from: for a ring it is earliest, latest or a seqno");
        }
    }
}

package dev.kvstream.bench.measure;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Watches the JIT compilers of this process and of those that it started. On two cores they can take half of all the time. */
final class Compilers {
    private Compilers() {}

    /** How long they, and those of the other processes, have run so far, as Linux counts it. */
    static long busyNanos(ProcessHandle... others) {
        ProcessHandle self = ProcessHandle.current();
        return Stream.concat(Stream.concat(Stream.of(self), self.descendants()), Stream.of(others))
                .distinct()
                .mapToLong(Compilers::busyNanosOf)
                .sum();
    }

    /** How long those of one process have run so far. */
    private static long busyNanosOf(ProcessHandle process) {
        long nanos = 0;
        try (DirectoryStream<Path> threads = Files.newDirectoryStream(Path.of("/proc/" + process.pid() + "/task"))) {
            for (Path thread : threads) {
                nanos += busyNanos(thread);
            }
        } catch (IOException | DirectoryIteratorException ended) {
            return 0;
        }
        return nanos;
    }

    private static long busyNanos(Path thread) {
        try {
            if (!Files.readString(thread.resolve("comm")).contains("Compiler")) {
                return 0;
            }
            String times = Files.readString(thread.resolve("schedstat"));
            return Long.parseLong(times.substring(0, times.indexOf(' ')));
        } catch (IOException ended) {
            return 0;
        }
    }
}

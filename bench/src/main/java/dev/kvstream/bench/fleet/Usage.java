package dev.kvstream.bench.fleet;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A process's CPU time so far, and its resident memory now, as Linux counts them. */
record Usage(double cpuSeconds, double anonymousMegabytes, double mappedMegabytes) {
    static final Usage NONE = new Usage(0, 0, 0);

    static Usage of(long pid) throws IOException {
        String status = Files.readString(Path.of("/proc/" + pid + "/status"));
        long cpuNanos = ProcessHandle.of(pid)
                .flatMap(process -> process.info().totalCpuDuration())
                .orElseThrow(() -> new IOException("process " + pid + " has ended"))
                .toNanos();
        return new Usage(
                cpuNanos / 1e9,
                megabytes(status, "RssAnon"),
                megabytes(status, "RssFile") + megabytes(status, "RssShmem"));
    }

    /** Keeps the memory, and counts only the CPU time since the earlier reading. */
    Usage since(Usage earlier) {
        return new Usage(cpuSeconds - earlier.cpuSeconds, anonymousMegabytes, mappedMegabytes);
    }

    Usage plus(Usage other) {
        return new Usage(
                cpuSeconds + other.cpuSeconds,
                anonymousMegabytes + other.anonymousMegabytes,
                mappedMegabytes + other.mappedMegabytes);
    }

    private static double megabytes(String status, String field) throws IOException {
        Matcher kibibytes = Pattern.compile(field + ":\\s*(\\d+) kB").matcher(status);
        if (!kibibytes.find()) {
            throw new IOException("a process's status has no " + field);
        }
        return Long.parseLong(kibibytes.group(1)) * 1024 / 1e6;
    }
}

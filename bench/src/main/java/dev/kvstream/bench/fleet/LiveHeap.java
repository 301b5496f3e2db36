package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Measures the live objects of another JVM, with jcmd. */
final class LiveHeap {
    /** The serial collector leaves some garbage in place, except in every fourth full collection. */
    private static final int COLLECTIONS = 4;

    private static final Pattern TOTAL = Pattern.compile("Total\\s+\\d+\\s+(\\d+)");

    private LiveHeap() {}

    static boolean isJvm(long pid) {
        return ProcessHandle.of(pid)
                .flatMap(process -> process.info().command())
                .filter(command -> command.endsWith("/java"))
                .isPresent();
    }

    /** Each class histogram runs a full collection first. The smallest total is that of the live objects. */
    static long bytes(long pid, Path logs) throws IOException {
        Path commands = Files.write(logs.resolve("jcmd.txt"), Collections.nCopies(COLLECTIONS, "GC.class_histogram"));
        Path jcmd = Path.of(Rig.JAVA).resolveSibling("jcmd");
        return Program.run(logs.resolve("jcmd.log"), jcmd, pid, "-f", commands).stream()
                .map(TOTAL::matcher)
                .filter(Matcher::matches)
                .mapToLong(total -> Long.parseLong(total.group(1)))
                .min()
                .orElseThrow(() -> new IOException("jcmd gave no histogram of process " + pid));
    }
}

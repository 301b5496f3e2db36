package dev.kvstream.cli.up;

import java.util.List;
import java.util.stream.Stream;

/** The options of the JVMs that {@code up} starts, which the benchmarks use too. */
public final class JvmOptions {
    /**
     * Without this, each thread keeps a direct buffer as large as its largest read or write of a file. Those of history's
     * embedded store reach tens of megabytes, and its threads together then exhaust the direct memory.
     */
    static final String BOUNDED_IO_BUFFERS = "-Djdk.nio.maxCachedBufferSize=" + (4 << 20);

    /**
     * Several JVMs share one machine's cores with their optimising compilers, which by default take over a third of the CPU
     * time while a fleet's first events arrive. The thresholds, three times the default ones, leave more code to the quick compiler.
     */
    private static final List<String> COMMON = List.of(
            "-Xmx1g",
            "-Xms192m",
            "-Xmn128m",
            "-XX:+IgnoreUnrecognizedVMOptions",
            "-XX:+UseTransparentHugePages",
            "-XX:+UseSerialGC",
            "-XX:+ExitOnOutOfMemoryError",
            "-XX:MetaspaceSize=128m",
            "-XX:Tier4InvocationThreshold=15000",
            "-XX:Tier4MinInvocationThreshold=2000",
            "-XX:Tier4CompileThreshold=45000",
            "-XX:Tier4BackEdgeThreshold=120000",
            BOUNDED_IO_BUFFERS,
            "-Dsun.misc.unsafe.memory.access=allow",
            "--enable-native-access=ALL-UNNAMED");

    /** These make each compilation cheaper. The gateway goes without, since its many small calls are faster when inlined. */
    private static final List<String> LESS_INLINING = List.of("-XX:InlineSmallCode=1000", "-XX:FreqInlineSize=150");

    private JvmOptions() {}

    /** The options for a service, by the name of its module, or for any other process. */
    public static List<String> of(String process) {
        return process.equals("gateway")
                ? COMMON
                : Stream.concat(COMMON.stream(), LESS_INLINING.stream()).toList();
    }
}

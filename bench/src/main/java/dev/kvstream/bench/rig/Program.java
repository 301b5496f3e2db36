package dev.kvstream.bench.rig;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.kvstream.testkit.Processes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A process that can be killed, paused and started again. Its errors go to a log. */
public final class Program implements AutoCloseable {
    private final ProcessBuilder builder;
    private final Path log;
    private volatile Process process;

    private Program(ProcessBuilder builder, Path log) throws IOException {
        this.builder = builder.directory(requireNonNull(log.getParent()).toFile())
                .redirectError(ProcessBuilder.Redirect.appendTo(log.toFile()));
        this.log = log;
        this.process = Processes.start(builder, Program::end);
    }

    /** Its output goes to the log too. */
    public static Program server(Path log, Map<String, String> environment, Object... command) throws IOException {
        ProcessBuilder builder = builderOf(command).redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile()));
        // A database that the caller's shell names must never receive a benchmark's data.
        builder.environment().remove("QUARKUS_MONGODB_CONNECTION_STRING");
        builder.environment().putAll(environment);
        return new Program(builder, log);
    }

    /** Its output is read with {@link #line} and {@link #lines}. */
    public static Program driver(Path log, Object... command) throws IOException {
        return new Program(builderOf(command), log);
    }

    /** Returns its output, once it has ended well. */
    public static List<String> run(Path log, Object... command) throws IOException {
        try (Program program = driver(log, command)) {
            return program.lines();
        }
    }

    public String line() throws IOException {
        String line = process.inputReader(UTF_8).readLine();
        if (line == null) {
            throw failure();
        }
        return line;
    }

    /** The rest of its output, once it has ended well. */
    public List<String> lines() throws IOException {
        List<String> lines = process.inputReader(UTF_8).lines().toList();
        if (process.onExit().join().exitValue() != 0) {
            throw failure();
        }
        return lines;
    }

    public void tell(Object line) throws IOException {
        process.outputWriter(UTF_8).append(line + "\n").flush();
    }

    public long pid() {
        return process.pid();
    }

    public boolean isAlive() {
        return process.isAlive();
    }

    /** {@code STOP} or {@code CONT}. */
    public void signal(String signal) throws IOException {
        new ProcessBuilder("sh", "-c", "kill -" + signal + " " + pid())
                .start()
                .onExit()
                .join();
    }

    /** Returns whether it had ended. */
    public synchronized boolean restartIfEnded() throws IOException {
        boolean ended = !process.isAlive();
        if (ended) {
            process = Processes.start(builder, Program::end);
        }
        return ended;
    }

    /** What it has in memory, without mapped files. */
    public double megabytes() throws IOException {
        return Long.parseLong(Files.readString(Path.of("/proc/" + pid() + "/status"))
                        .replaceAll("(?s).*RssAnon:\\s*(\\d+).*", "$1"))
                * 1024
                / 1e6;
    }

    /** As {@code kill -9}. */
    @Override
    public void close() {
        end(process);
    }

    private IOException failure() throws IOException {
        return new IOException(builder.command() + " failed: " + Files.readString(log));
    }

    private static void end(Process process) {
        List<ProcessHandle> children = process.descendants().toList();
        process.destroyForcibly().onExit().join();
        children.forEach(ProcessHandle::destroyForcibly);
    }

    private static ProcessBuilder builderOf(Object... command) {
        return new ProcessBuilder(Stream.of(command)
                .flatMap(word -> word instanceof List<?> words ? words.stream() : Stream.of(word))
                .map(Object::toString)
                .toList());
    }
}

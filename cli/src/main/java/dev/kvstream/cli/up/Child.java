package dev.kvstream.cli.up;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.cli.folder.DataFolder;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** One process of {@code up}, with its pid file and its log. */
final class Child {
    private static final long MAX_LOG_BYTES = 16 << 20;
    private static final long STOP_SECONDS = 20;
    private static final int LOG_LINES_SHOWN = 12;

    private final String name;
    private final List<String> command;
    private final Map<String, String> environment;
    private final DataFolder data;
    private volatile @Nullable Process process;

    /** The command must mention the data folder, which is how a process left by an earlier {@code up} is recognised. */
    Child(String name, List<String> command, Map<String, String> environment, DataFolder data) {
        this.name = name;
        this.command = command;
        this.environment = environment;
        this.data = data;
    }

    /** Stops whatever an {@code up} that was killed has left running on this folder. */
    static void stopLeftovers(DataFolder data) throws IOException {
        try (DirectoryStream<Path> files = Files.newDirectoryStream(data.run(), "*.pid")) {
            for (Path file : files) {
                String pid = Files.readString(file).strip();
                Optional<ProcessHandle> left =
                        pid.matches("\\d{1,10}") ? ProcessHandle.of(Long.parseLong(pid)) : Optional.empty();
                left.filter(handle -> handle.info()
                                .commandLine()
                                .orElse("")
                                .contains(data.run().toString()))
                        .ifPresent(Child::stop);
                Files.delete(file);
            }
        }
    }

    String name() {
        return name;
    }

    Path log() {
        return data.logs().resolve(name + ".log");
    }

    Process start() throws IOException {
        if (Files.exists(log()) && Files.size(log()) > MAX_LOG_BYTES) {
            Files.move(log(), data.logs().resolve(name + ".log.1"), StandardCopyOption.REPLACE_EXISTING);
        }
        // Ctrl-C goes to the whole process group. The children ignore it, and are stopped in order instead.
        List<String> shielded = new ArrayList<>(List.of("/bin/sh", "-c", "trap '' INT; exec \"$@\"", "sh"));
        shielded.addAll(command);
        ProcessBuilder builder = new ProcessBuilder(shielded)
                .directory(data.root().toFile())
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.appendTo(log().toFile()));
        // Only a partition's services may have the key, and they are given it by name.
        builder.environment().remove(Services.HASH_KEY);
        builder.environment().putAll(environment);
        Process started = builder.start();
        process = started;
        Path draft = Files.writeString(data.run().resolve(name + ".pid.new"), started.pid() + "\n");
        Files.move(draft, pidFile(), StandardCopyOption.ATOMIC_MOVE);
        return started;
    }

    void stop() throws IOException {
        Process running = process;
        if (running != null) {
            stop(running.toHandle());
        }
        Files.deleteIfExists(pidFile());
    }

    /** The last lines that it wrote, without stack frames. */
    String lastWords() throws IOException {
        List<String> lines = new String(Files.readAllBytes(log()), UTF_8)
                .lines()
                .filter(line -> !line.startsWith("\t"))
                .toList();
        return String.join("\n", lines.subList(Math.max(0, lines.size() - LOG_LINES_SHOWN), lines.size()));
    }

    private Path pidFile() {
        return data.run().resolve(name + ".pid");
    }

    private static void stop(ProcessHandle handle) {
        handle.destroy();
        handle.onExit()
                .completeOnTimeout(handle, STOP_SECONDS, TimeUnit.SECONDS)
                .join();
        handle.destroyForcibly();
    }
}

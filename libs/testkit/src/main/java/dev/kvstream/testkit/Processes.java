package dev.kvstream.testkit;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Starts processes that do not outlive the tests. */
public final class Processes {
    private Processes() {}

    /** It throws, and starts nothing, once this JVM is ending. */
    public static Process start(ProcessBuilder builder, Consumer<Process> stop) throws IOException {
        CompletableFuture<Process> started = new CompletableFuture<>();
        Runtime.getRuntime()
                .addShutdownHook(new Thread(() ->
                        started.thenAccept(stop).exceptionally(never -> null).join()));
        try {
            started.complete(builder.start());
        } finally {
            started.cancel(false);
        }
        return started.join();
    }
}

package dev.kvstream.publisher.source;

import org.jspecify.annotations.Nullable;

/** A stream's source while it runs. It belongs to the writer's loop. */
interface RunningSource extends AutoCloseable {
    /** How it stands as the feed of that stream, which is its own or one that it discovered; null if it is not. */
    @Nullable
    SourceReport report(String stream);

    /** Call every few seconds, to try again what failed. */
    default void retry() {}

    @Override
    void close();
}

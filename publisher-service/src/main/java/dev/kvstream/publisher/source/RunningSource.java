package dev.kvstream.publisher.source;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A stream's source while it runs. It belongs to the writer's loop. */
interface RunningSource extends AutoCloseable {
    /** How it stands as the feed of that stream, which is its own or one that it discovered; null if it is not. */
    @Nullable
    SourceReport report(String stream);

    /** The streams that share this source's socket and that it has counts for. A source of one stream lists none. */
    default Set<String> fedStreams() {
        return Set.of();
    }

    /** Forgets one of the {@link #fedStreams} that has ended, so that it starts afresh if it comes again. */
    default void forget(String stream) {}

    /** Call once the stream's settings are committed, and then every few seconds, to do what waits or has failed. */
    default void retry() {}

    @Override
    void close();
}

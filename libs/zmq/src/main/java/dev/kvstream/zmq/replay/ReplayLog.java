package dev.kvstream.zmq.replay;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** What a replay socket serves. It is called on the socket's loop, and must not block. */
@FunctionalInterface
public interface ReplayLog {
    /** One replay, a page at a time. */
    @FunctionalInterface
    interface Pages {
        /** The next batches, or none at the end. After a failure it is asked again, and goes on where it was. */
        CompletableFuture<List<ReplayBatch>> next();

        /** Whether the next page may be asked for before the last has been sent. */
        default boolean allowsReadAhead() {
            return false;
        }

        /** The replay has ended, or its reader has left. */
        default void close() {}
    }

    /** Starts a replay from that sequence to what is now the newest, of the named stream or else the default one. */
    Pages open(@Nullable String stream, long start);
}

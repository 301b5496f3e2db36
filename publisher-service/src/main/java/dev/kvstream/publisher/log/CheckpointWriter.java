package dev.kvstream.publisher.log;

import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.service.Futures;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Supplier;

/**
 * Writes the partition's checkpoints, one at a time. The writer's loop, which alone calls it, only takes a snapshot of the
 * state. Encoding that and writing the file happen in the background.
 */
final class CheckpointWriter {
    private final Path file;
    private final PartitionState state;
    private final Executor background;
    private CompletableFuture<Void> writing = CompletableFuture.completedFuture(null);
    private volatile long writtenSeqno;

    CheckpointWriter(Path file, PartitionState state, Executor background) {
        this.file = file;
        this.state = state;
        this.background = background;
    }

    /** The last record that the file covers. */
    long writtenSeqno() {
        return writtenSeqno;
    }

    /** Starts a checkpoint, unless one is under way or the file is current. */
    void start() {
        requireSound();
        if (writing.isDone() && writtenSeqno < state.seqno()) {
            Supplier<PartitionCheckpoint> snapshot = state.snapshot();
            writing = CompletableFuture.runAsync(() -> write(snapshot.get(), false), background);
        }
    }

    /** Blocks until the checkpoint that is under way, or else a new one, is in the file. */
    void awaitNext() {
        start();
        Futures.await(writing);
    }

    /** Blocks until the file has the present state, for a start or a stop. */
    void writeNow(boolean sync) {
        Futures.await(writing);
        write(state.checkpoint(), sync);
    }

    /** Blocks until no checkpoint is under way. */
    void awaitIdle() {
        Futures.await(writing);
    }

    /** Throws what the last checkpoint failed with, if it did. */
    void requireSound() {
        if (writing.isCompletedExceptionally()) {
            Futures.await(writing);
        }
    }

    private void write(PartitionCheckpoint checkpoint, boolean sync) {
        try {
            Checkpoint.write(file, checkpoint, sync);
            writtenSeqno = checkpoint.getSeqno();
        } catch (IOException e) {
            throw new UncheckedIOException("Cannot write " + file, e);
        }
    }
}

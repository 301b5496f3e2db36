package dev.kvstream.replay.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.index.update.UpdateCodec;
import dev.kvstream.service.CloseableIterator;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Everything that a gateway's table starts from: a heading with the streams' summaries, and then the changes that fill it. */
final class IndexDump implements CloseableIterator<IndexUpdate> {
    private static final int PART_BYTES = 1 << 20;

    private final Spool spool;
    private final Runnable onClose;
    private final Queue<Spool.Slot> parts = new ArrayDeque<>();
    private final AtomicBoolean closed = new AtomicBoolean();
    private @Nullable IndexUpdate heading;

    /** The last part stays in memory, so that a small state needs no disk. */
    private ByteString last = ByteString.EMPTY;

    IndexDump(Spool spool, Runnable onClose) {
        this.spool = spool;
        this.onClose = onClose;
    }

    /** Call under the follower's lock, with the journal's newest update. */
    void fill(PartitionCache cache, IndexUpdate.Builder end, boolean summariesOnly) throws IOException {
        heading =
                end.addAllStreams(cache.summaries(Tenancy.getDefaultInstance())).build();
        if (summariesOnly) {
            return;
        }
        try {
            UpdateCodec codec = new UpdateCodec(PART_BYTES, part -> parts.add(spool.put(part)));
            cache.state.dump(codec);

            last = UnsafeByteOperations.unsafeWrap(codec.take());
        } catch (UncheckedIOException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    @Override
    public boolean hasNext() {
        return heading != null || !parts.isEmpty() || !last.isEmpty();
    }

    @Override
    public IndexUpdate next() {
        if (!hasNext()) {
            throw new NoSuchElementException();
        }
        IndexUpdate part = heading;
        heading = null;
        if (part != null) {
            return part;
        }
        if (!parts.isEmpty()) {
            return IndexUpdate.newBuilder()
                    .addChanges(spool.take(parts.remove()))
                    .build();
        }
        part = IndexUpdate.newBuilder().addChanges(last).build();
        last = ByteString.EMPTY;
        return part;
    }

    @Override
    public void close() {
        if (!closed.getAndSet(true)) {
            spool.close();
            onClose.run();
        }
    }
}

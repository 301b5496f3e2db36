package dev.kvstream.gateway.follow;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.ManifestAt;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.SnapshotBatch;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.Bookmark;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.service.grpc.Pull;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The partitions' snapshots, one after another, as items. It is asked for the next only when the last has come. */
final class SnapshotFeed implements AutoCloseable {
    /** The partition keeps a copy of the state for as long as the reader takes. */
    private static final Duration TIME_LIMIT = Duration.ofMinutes(15);

    private final Backend backend;
    private final Query query;
    private final Queue<Integer> partitions;
    private final SortedMap<Integer, ResolveResponse> ends = new TreeMap<>();
    private final Bookmark.Builder bookmark = Bookmark.newBuilder();
    private final Set<String> incomplete = new TreeSet<>();
    private final Map<String, StreamSummary> summaries = new HashMap<>();
    private volatile @Nullable Pull<SnapshotPart> parts;
    private volatile boolean closed;

    SnapshotFeed(Backend backend, Query query, Collection<Integer> partitions) {
        this.backend = backend;
        this.query = query;
        this.partitions = new ArrayDeque<>(partitions);
    }

    /** Returns the next items. An empty list does not mean that the snapshot has ended. */
    CompletableFuture<List<Item>> next() {
        Pull<SnapshotPart> current = parts;
        return take(current == null ? open() : current);
    }

    boolean hasEnded() {
        return partitions.isEmpty();
    }

    /** The log position that each partition's snapshot reflects. */
    SortedMap<Integer, ResolveResponse> ends() {
        return ends;
    }

    Item bookmark() {
        return new NoticeItem(
                bookmark.clone().addAllIncompleteStreams(incomplete).build());
    }

    @Override
    public void close() {
        closed = true;
        Optional.ofNullable(parts).ifPresent(Pull::close);
    }

    private Pull<SnapshotPart> open() {
        Pull<SnapshotPart> opened = Pull.from(
                backend.replay(partitions.element(), TIME_LIMIT)::snapshot,
                SnapshotRequest.newBuilder()
                        .addAllStreams(query.streams())
                        .setTenancy(query.selection.tenancy())
                        .build());
        parts = opened;
        if (closed) {
            opened.close();
        }
        return opened;
    }

    private CompletableFuture<List<Item>> take(Pull<SnapshotPart> from) {
        return Backend.from("replay service", from.next()).thenApply(part -> {
            if (part.isEmpty()) {
                parts = null;
                partitions.remove();
                return List.of();
            }
            if (part.get().hasHeader()) {
                return take(part.get().getHeader());
            }
            if (part.get().hasIncompleteStream()) {
                incomplete.add(part.get().getIncompleteStream());
                return List.of();
            }
            SnapshotBatch batch = part.get().getBatch();
            StreamSummary stream = requireNonNull(summaries.get(batch.getStream()));
            BatchItem item =
                    BatchItem.ofSnapshot(partitions.element(), batch, stream).filtered(query.selection.filter());
            if (item != null && item.tokensWithheld()) {
                incomplete.add(batch.getStream());
            }
            return item == null ? List.of() : List.of(item);
        });
    }

    private List<Item> take(SnapshotHeader header) {
        ends.put(
                partitions.element(),
                ResolveResponse.newBuilder().setAfter(header.getPosition()).build());
        for (StreamSummary stream : header.getStreamsList()) {
            summaries.put(stream.getStream(), stream);
            if (stream.getStale()) {
                bookmark.addStaleStreams(stream.getStream());
            }
            if (stream.getIncomplete()) {
                incomplete.add(stream.getStream());
            }
            if (stream.getEvicted() > 0) {
                bookmark.putEvicted(stream.getStream(), stream.getEvicted());
            }
        }
        ManifestAt manifest = header.getManifest();
        return manifest.getSeqno() == 0
                ? List.of()
                : List.of(SystemItem.of(partitions.element(), manifest, query.selection.tenancy()));
    }
}

package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.ManifestAt;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.StreamCheckpoint;
import dev.kvstream.api.v1.Bookmark;
import dev.kvstream.gateway.Backend;
import dev.kvstream.service.Pull;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The partitions' snapshots, one after another, as items. It is asked for the next only when the last has come. */
final class SnapshotFeed implements AutoCloseable {
    /** History holds the blocks of that moment for as long as the reader takes. */
    private static final Duration TIME_LIMIT = Duration.ofMinutes(15);

    private final Backend backend;
    private final Query query;
    private final Queue<Integer> partitions;
    private final SortedMap<Integer, ResolveResponse> ends = new TreeMap<>();
    private final Bookmark.Builder bookmark = Bookmark.newBuilder();
    private final Map<String, String> models = new HashMap<>();
    private volatile @Nullable Pull<SnapshotPart> parts;
    private volatile boolean closed;

    SnapshotFeed(Backend backend, Query query, Collection<Integer> partitions) {
        this.backend = backend;
        this.query = query;
        this.partitions = new ArrayDeque<>(partitions);
    }

    /** Perhaps no items, and perhaps only because of the filters. */
    CompletableFuture<List<Item>> next() {
        Pull<SnapshotPart> current = parts;
        if (current == null) {
            return backend.awaitArchived(partitions.element()).thenCompose(archived -> take(open()));
        }
        return take(current);
    }

    boolean hasEnded() {
        return partitions.isEmpty();
    }

    /** Where each partition's snapshot is true. */
    SortedMap<Integer, ResolveResponse> ends() {
        return ends;
    }

    Item bookmark() {
        return new NoticeItem(bookmark.build());
    }

    @Override
    public void close() {
        closed = true;
        Optional.ofNullable(parts).ifPresent(Pull::close);
    }

    private Pull<SnapshotPart> open() {
        Pull<SnapshotPart> opened = Pull.from(
                backend.history(TIME_LIMIT)::snapshot,
                SnapshotRequest.newBuilder()
                        .setPartition(partitions.element())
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
        return Backend.from("history service", from.next()).thenApply(part -> {
            if (part.isEmpty()) {
                parts = null;
                partitions.remove();
                return List.of();
            }
            if (part.get().hasHeader()) {
                return take(part.get().getHeader());
            }
            LogRecord batch = part.get().getBatch();
            Item item = new BatchItem(partitions.element(), batch, models.getOrDefault(batch.getStream(), ""), true)
                    .filtered(query.selection.filter());
            return item == null ? List.of() : List.of(item);
        });
    }

    private List<Item> take(SnapshotHeader header) {
        PartitionCheckpoint state = header.getState();
        ends.put(
                partitions.element(),
                ResolveResponse.newBuilder().setAfter(header.getPosition()).build());
        for (StreamCheckpoint stream : state.getStreamsList()) {
            models.put(stream.getName(), stream.getDefinition().getSettings().getModel());
            if (stream.getStale()) {
                bookmark.addStaleStreams(stream.getName());
            }
        }
        header.getCachesList().stream()
                .filter(cache -> cache.getEvicted() > 0)
                .forEach(cache -> bookmark.putEvicted(cache.getStream(), cache.getEvicted()));
        ManifestAt manifest = ManifestAt.newBuilder()
                .setManifest(state.getManifest())
                .setSeqno(state.getManifestSeqno())
                .build();
        return manifest.getSeqno() == 0
                ? List.of()
                : List.of(SystemItem.of(partitions.element(), manifest, query.selection.tenancy()));
    }
}

package dev.kvstream.publisher.manifest;

import dev.kvstream.api.v1.Manifest;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.stream.StreamTable;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Brings the partition to a manifest: drops the streams of the collections that go, then appends the system events. It
 * waits rather than overwrite what history lacks. It belongs to the writer's loop.
 */
public final class ManifestChanges {
    private static final Logger LOG = Logger.getLogger(ManifestChanges.class);

    /** A frame with the longest name. */
    private static final int MAX_FRAME_BYTES = 320;

    private final int partition;
    private final Path file;
    private final PartitionLog log;
    private final StreamTable streams;
    private final Runnable onDefaultRestored;
    private @Nullable Manifest pending;

    /** The last argument is run whenever the default collection has been put back. */
    public ManifestChanges(
            int partition, Path file, PartitionLog log, StreamTable streams, Runnable onDefaultRestored) {
        this.partition = partition;
        this.file = file;
        this.log = log;
        this.streams = streams;
        this.onDefaultRestored = onDefaultRestored;
        try {
            this.pending = Files.exists(file) ? Manifest.parseFrom(Files.readAllBytes(file)) : null;
        } catch (IOException e) {
            LOG.warnf("Cannot read %s, so a gateway must push the manifest again: %s", file, e.getMessage());
        }
    }

    /** Returns the uid that has been reached. */
    public long apply(Manifest wanted) {
        if (isNewer(wanted, log.state().manifest()) && (pending == null || isNewer(wanted, pending))) {
            try {
                Files.move(
                        Files.write(file.resolveSibling(file.getFileName() + ".new"), wanted.toByteArray()),
                        file,
                        StandardCopyOption.ATOMIC_MOVE);
            } catch (IOException e) {
                throw new RefusedException(ErrorCode.UNAVAILABLE, "Cannot write " + file + ": " + e.getMessage());
            }
            pending = wanted;
        }
        advance();
        return log.state().manifest().getUid();
    }

    /** Goes as far as the ring has room. Call it a few times a second. */
    public void advance() {
        Manifest wanted = pending;
        if (wanted == null) {
            return;
        }
        Manifest before = log.state().manifest();
        try {
            if (!isNewer(wanted, before) || append(Manifests.between(before, wanted))) {
                pending = null;
                Files.deleteIfExists(file);
            }
        } catch (ServiceException | IOException e) {
            LOG.debug("The manifest's change waits", e);
        }
        if (Manifests.restoresDefault(before, log.state().manifest())) {
            onDefaultRestored.run();
        }
    }

    private boolean append(List<SystemEvent> events) {
        events.stream()
                .filter(event -> event.kind() == SystemEvent.Kind.DROP_COLLECTION)
                .flatMap(event -> Manifests.nameOf(log.state().manifest(), event).stream())
                .forEach(collection -> log.state().readableIn(collection).forEach(streams::dropWithCollection));
        RingGeometry ring = log.ring().geometry();
        int perCommit = Math.min(ring.maxTransactionRecords(), ring.maxTransactionBytes() / MAX_FRAME_BYTES);
        for (int start = 0; start < events.size(); start += perCommit) {
            List<FrameBuilder> records = new ArrayList<>();
            for (SystemEvent event : events.subList(start, Math.min(events.size(), start + perCommit))) {
                SystemFrame frame = new SystemFrame(partition, 0, log.state().seqno() + records.size() + 1, event);
                records.add(Frame.builder(RecordType.SYSTEM_EVENT, "").payload(frame.encode()));
            }
            if (log.wouldOverwriteUnarchived(records)) {
                return false;
            }
            log.commit(records);
        }
        return true;
    }

    private static boolean isNewer(Manifest manifest, Manifest other) {
        return Long.compareUnsigned(manifest.getUid(), other.getUid()) > 0;
    }
}

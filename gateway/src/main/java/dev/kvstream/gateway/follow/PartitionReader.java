package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.ManifestAt;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.log.manifest.Tenants;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** One consumer in one partition: picks what it is to be sent out of each page, and moves its position. */
final class PartitionReader {
    /** Past this many streams, an expiry gap just does not say at which sequence it starts. */
    private static final int MAX_TRACKED_STREAMS = 8192;

    final int partition;

    private final ReadProgress progress;
    private final Selection selection;
    private final @Nullable Sampler sampler;
    private final IntSupplier trackedStreams;
    private final Map<String, Long> nextSequences = new HashMap<>();

    /** The last seqno of each stream's reported expiry. The replay service repeats a gap until the reader is past it. */
    private final Map<String, Long> toldThrough = new HashMap<>();

    /** System events up to here are in a manifest that the consumer has been sent. */
    private long manifestSeqno;

    PartitionReader(int partition, ReadProgress progress, @Nullable Sampler sampler, IntSupplier trackedStreams) {
        this.trackedStreams = trackedStreams;
        this.partition = partition;
        this.progress = progress;
        this.selection = progress.query.selection;
        this.sampler = sampler;
    }

    /** Returns the manifest, for a consumer that joins late. */
    List<Item> start(ResolveResponse start) {
        progress.moveTo(partition, start.getAfter());
        return start.hasManifest() && progress.query.from.isLate(partition) ? tell(start.getManifest()) : List.of();
    }

    Position position() {
        return progress.positionIn(partition);
    }

    /** A request for what follows. */
    LogReadRequest nextRead() {
        int records = selection.takesAll() ? (int) Math.min(progress.remaining(), Integer.MAX_VALUE) : 0;
        return LogReadRequest.newBuilder()
                .setAfter(position())
                .addAllStreams(selection.streams())
                .setTakesAllScopes(Tenants.takesAll(selection.tenancy()))
                .setMaxRecords(records)
                .setMaxBytes(LogPage.MAX_BYTES)
                .build();
    }

    List<Delivery> advance(LogPage page) {
        List<Delivery> deliveries = new ArrayList<>();
        if (!page.isUnbroken()) {
            addNotices(page, deliveries);
        }
        toldThrough.values().removeIf(seqno -> seqno <= page.through().getSeqno());
        long passed = position().getSeqno();
        long now = System.nanoTime();
        for (LogPage.Entry entry : page.entries) {
            long seqno = entry.record.seqno();
            if (progress.isFinished()) {
                progress.moveTo(partition, page.at(Math.max(passed, seqno - 1)));
                return deliveries;
            }
            Item item = seqno > passed ? select(entry, now) : null;
            if (item != null) {
                deliveries.add(new Delivery(item, progress.cursorAfter(partition, page, entry)));
                progress.count(1);
            }
        }
        progress.moveTo(partition, page.through());
        long skipped = sampler == null ? 0 : sampler.takeSkipped(now);
        if (skipped > 0) {
            deliveries.add(new Delivery(NoticeItem.sampled(partition, skipped), progress.cursor()));
        }
        return deliveries;
    }

    /**
     * Only the last of a page's notices moves the cursor, so that a consumer that is cut off among them is told of
     * all. For the same reason a limit never parts them.
     */
    private void addNotices(LogPage page, List<Delivery> deliveries) {
        List<Item> notices = new ArrayList<>();
        if (page.response.hasReset()) {
            notices.add(NoticeItem.of(partition, page.response.getReset(), position()));
            progress.forgetPassedEvents(partition);
            nextSequences.clear();
            toldThrough.clear();
            manifestSeqno = 0;
        }
        page.response.getGapsList().stream()
                .filter(gap -> selection.wants(gap, page))
                .forEach(gap -> addGap(gap, notices));
        Position passed = page.entries.isEmpty()
                ? page.through()
                : page.at(page.entries.get(0).record.seqno() - 1);
        // Notices that do not move the cursor come again, so they leave room for a record, or paging would never end.
        boolean leaveRoom = passed.equals(position()) && !page.entries.isEmpty();
        progress.count(
                leaveRoom ? (int) Math.min(notices.size(), Math.max(0, progress.remaining() - 1)) : notices.size());
        if (page.response.hasManifest()) {
            notices.addAll(tell(page.response.getManifest()));
        }
        for (int i = 0; i < notices.size(); i++) {
            deliveries.add(new Delivery(
                    notices.get(i), progress.cursorAt(partition, i == notices.size() - 1 ? passed : position())));
        }
    }

    private void addGap(Gap gap, List<Item> notices) {
        boolean expired = gap.getReason() == GapReason.GAP_REASON_EXPIRED;
        long told = expired ? toldThrough.getOrDefault(gap.getStream(), 0L) : 0;
        if (gap.getLastSeqno() <= told) {
            return;
        }
        Gap untold = gap.toBuilder()
                .setFirstSeqno(Math.max(gap.getFirstSeqno(), told + 1))
                .build();
        notices.add(NoticeItem.of(
                partition, untold, nextSequences.getOrDefault(gap.getStream(), progress.query.from.firstSequence())));
        if (expired) {
            toldThrough.put(gap.getStream(), gap.getLastSeqno());
        }
        if (gap.hasLastSequence()) {
            track(gap.getStream(), gap.getLastSequence() + 1);
        }
    }

    private List<Item> tell(ManifestAt manifest) {
        if (manifest.getSeqno() <= manifestSeqno) {
            return List.of();
        }
        manifestSeqno = manifest.getSeqno();
        return List.of(SystemItem.of(partition, manifest, selection.tenancy()));
    }

    private @Nullable Item select(LogPage.Entry entry, long nowNanos) {
        if (entry.item instanceof SystemItem && entry.record.seqno() <= manifestSeqno) {
            return null;
        }
        if (entry.item instanceof BatchItem && selection.wants(entry.record.stream(), entry.belongsTo)) {
            track(entry.record.stream(), entry.record.sequence() + 1);
        }
        Item item = selection.select(entry);
        if (item instanceof BatchItem batch) {
            item = batch.after(progress.passedEventsOf(partition, entry.record.seqno()));
        }
        boolean sampled = item instanceof BatchItem || item instanceof CloudEventItem;
        return sampled && sampler != null && !sampler.admit(nowNanos) ? null : item;
    }

    private void track(String stream, long nextSequence) {
        if (nextSequences.containsKey(stream)
                || nextSequences.size() < Math.min(MAX_TRACKED_STREAMS, trackedStreams.getAsInt())) {
            nextSequences.put(stream, nextSequence);
        }
    }
}

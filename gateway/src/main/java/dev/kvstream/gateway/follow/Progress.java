package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.Position;
import dev.kvstream.gateway.Backend;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One consumer's way through the log: picks what it is to be sent out of each stretch, and keeps its position. */
final class Progress {
    /** Past this many streams, an expiry gap just does not say at which sequence it starts. */
    private static final int MAX_TRACKED_STREAMS = 8192;

    private final Query query;
    private final Set<String> streams;
    private final Map<String, Long> nextSequences = new HashMap<>();
    /** How far each stream's expiry has been told, since the replay service repeats it until it is passed. */
    private final Map<String, Long> toldThrough = new HashMap<>();

    private Position position;
    private long remaining;

    Progress(Query query, Position start) {
        this.query = query;
        this.streams = Set.copyOf(query.streams());
        this.position = start;
        this.remaining = query.limit();
    }

    Position position() {
        return position;
    }

    String cursor() {
        return Cursor.encode(Backend.PARTITION, position);
    }

    boolean isFinished() {
        return remaining <= 0;
    }

    /** A request for what follows. */
    LogReadRequest nextRead() {
        int records = query.filter().takesAll() ? (int) Math.min(remaining, Integer.MAX_VALUE) : 0;
        return LogReadRequest.newBuilder()
                .setAfter(position)
                .addAllStreams(streams)
                .setMaxRecords(records)
                .setMaxBytes(Stretch.MAX_BYTES)
                .build();
    }

    List<Delivery> advance(Stretch stretch) {
        List<Delivery> deliveries = new ArrayList<>();
        if (stretch.reset() != null) {
            deliveries.add(new Delivery(NoticeItem.of(stretch.reset(), position), stretch.through()));
            nextSequences.clear();
            toldThrough.clear();
        }
        addGaps(stretch, deliveries);
        remaining -= deliveries.size();
        for (Stretch.Entry entry : stretch.entries()) {
            long seqno = entry.record().getSeqno();
            if (isFinished()) {
                position = before(stretch, seqno);
                return deliveries;
            }
            Item item = seqno > position.getSeqno() ? select(entry) : null;
            if (item != null) {
                deliveries.add(new Delivery(item, before(stretch, seqno + 1)));
                remaining--;
            }
        }
        position = stretch.through();
        return deliveries;
    }

    /**
     * Only the last of a stretch's gaps moves the cursor, so that a consumer that is cut off among them is told of all.
     * For the same reason a limit never parts them.
     */
    private void addGaps(Stretch stretch, List<Delivery> deliveries) {
        List<Item> notices = new ArrayList<>();
        for (Gap gap : stretch.gaps()) {
            long told =
                    gap.getReason() == GapReason.GAP_REASON_EXPIRED ? toldThrough.getOrDefault(gap.getStream(), 0L) : 0;
            if (gap.getLastSeqno() > told && (gap.getStream().isEmpty() || wants(gap.getStream()))) {
                Gap untold = gap.toBuilder()
                        .setFirstSeqno(Math.max(gap.getFirstSeqno(), told + 1))
                        .build();
                notices.add(NoticeItem.of(untold, nextSequences.getOrDefault(gap.getStream(), query.firstSequence())));
                if (gap.getReason() == GapReason.GAP_REASON_EXPIRED) {
                    toldThrough.put(gap.getStream(), gap.getLastSeqno());
                }
                if (gap.hasLastSequence()) {
                    track(gap.getStream(), gap.getLastSequence() + 1);
                }
            }
        }
        toldThrough.values().removeIf(seqno -> seqno <= stretch.through().getSeqno());
        for (int i = 0; i < notices.size(); i++) {
            Position passed = stretch.entries().isEmpty()
                    ? stretch.through()
                    : before(stretch, stretch.entries().get(0).record().getSeqno());
            deliveries.add(new Delivery(notices.get(i), i == notices.size() - 1 ? passed : position));
        }
    }

    private @Nullable Item select(Stretch.Entry entry) {
        LogRecord record = entry.record();
        if (!wants(record.getStream())) {
            return null;
        }
        if (!(entry.item() instanceof BatchItem batch)) {
            return entry.item();
        }
        track(record.getStream(), record.getSequence() + 1);
        return batch.filtered(query.filter());
    }

    private void track(String stream, long nextSequence) {
        if (nextSequences.size() < MAX_TRACKED_STREAMS || nextSequences.containsKey(stream)) {
            nextSequences.put(stream, nextSequence);
        }
    }

    private boolean wants(String stream) {
        return streams.isEmpty() || streams.contains(stream);
    }

    private static Position before(Stretch stretch, long seqno) {
        return stretch.through().toBuilder().setSeqno(seqno - 1).build();
    }
}

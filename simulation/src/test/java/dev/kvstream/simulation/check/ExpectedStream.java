package dev.kvstream.simulation.check;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Event;
import dev.kvstream.simulation.model.StreamModel;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** A stream after one record of the log: what it holds, and how far back a loss of records can still matter. */
final class ExpectedStream {
    private static final Set<String> MOONCAKE_CLEARS = Set.of("RemoveAllEvent", "cleared");

    final StreamModel model;

    /** When each rank that the stream has ever had was last emptied, or 0 if it never was. */
    private final Map<Long, Long> rankEmptied = new HashMap<>();

    /** When each of those ranks first showed itself. */
    private final Map<Long, Long> rankShown = new HashMap<>();

    /** Every rank was emptied at this seqno or later, so what was lost before it no longer matters. */
    long emptiedSeqno;

    /** The last seqno at which kvstream was told that batches of this stream were lost, or may have been. */
    long gapSeqno;

    /** Its source has not been checked since a ring was lost. */
    boolean unverified;

    /** Its source has sent or lost a batch. */
    boolean wasFed;

    ExpectedStream(long firstSeqno) {
        this.model = new StreamModel();
        this.emptiedSeqno = firstSeqno;
    }

    ExpectedStream(ExpectedStream earlier) {
        model = earlier.model.copy();
        rankEmptied.putAll(earlier.rankEmptied);
        rankShown.putAll(earlier.rankShown);
        emptiedSeqno = earlier.emptiedSeqno;
        gapSeqno = earlier.gapSeqno;
        unverified = earlier.unverified;
        wasFed = earlier.wasFed;
    }

    boolean hasGap() {
        return gapSeqno >= emptiedSeqno;
    }

    /** Whether a rank first showed itself in that range, so that nobody who missed the range knows of it. */
    boolean showedARankWithin(long firstSeqno, long lastSeqno) {
        return rankShown.values().stream().anyMatch(seqno -> seqno >= firstSeqno && seqno <= lastSeqno);
    }

    void apply(Frame record) throws InvalidProtocolBufferException {
        wasFed |= record.isBatch() || record.type() == RecordType.SOURCE_GAP;
        switch (record.type()) {
            case SOURCE_VERIFIED -> unverified = false;
            case BATCH -> apply(Batch.decode(record.payload()), record.seqno());
            case SOURCE_GAP -> gapSeqno = record.seqno();
            case SOURCE_RESTART -> {
                model.empty();
                rankEmptied.replaceAll((rank, old) -> record.seqno());
                emptiedSeqno = record.seqno();
            }
            case STREAM_DEFINED -> {
                StreamSettings settings =
                        StreamDefinition.parseFrom(record.payloadBuffer()).getSettings();
                model.configure(new StreamModel.Settings(
                        settings.getModel(),
                        settings.getSemantics().getClear().equals("gpu"),
                        !settings.getSemantics().getRepeatedStores().equals("ignore")));
            }
            default -> throw new IllegalArgumentException("The model does not know " + record.type());
        }
    }

    private void apply(Batch batch, long seqno) {
        long rank = Objects.requireNonNullElse(batch.rank(), 0L);
        for (Event event : batch.events()) {
            model.apply(batch.rank(), event);
            boolean engineClear = event.type().equals("AllBlocksCleared");
            if (engineClear && model.settings().clearsOnlyGpu()) {
                continue;
            }
            if (!engineClear && !MOONCAKE_CLEARS.contains(event.type())) {
                rankEmptied.putIfAbsent(rank, 0L);
                rankShown.putIfAbsent(rank, seqno);
                continue;
            }
            rankEmptied.replaceAll((other, old) -> batch.rank() == null || other == rank ? seqno : old);
            emptiedSeqno =
                    Math.max(emptiedSeqno, rankEmptied.isEmpty() ? seqno : Collections.min(rankEmptied.values()));
        }
    }
}

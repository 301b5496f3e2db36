package dev.kvstream.gateway.follow;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogReset;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.SourceGap;
import dev.kvstream.api.v1.Bookmark;
import dev.kvstream.api.v1.GapNotice;
import dev.kvstream.api.v1.ResetNotice;
import dev.kvstream.log.frame.Frame;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A gap, a reset or a bookmark, in the words that consumers get. */
public final class NoticeItem extends Item {
    private final String kind;
    private final Message notice;

    private NoticeItem(int partition, GapNotice.Builder gap) {
        this.kind = "gap";
        this.notice = gap.setPartition(partition).build();
    }

    private NoticeItem(int partition, ResetNotice.Builder reset) {
        this.kind = "reset";
        this.notice = reset.setPartition(partition).build();
    }

    NoticeItem(Bookmark bookmark) {
        this.kind = "bookmark";
        this.notice = bookmark;
    }

    static NoticeItem sampled(int partition, long skipped) {
        return new NoticeItem(
                partition,
                GapNotice.newBuilder()
                        .setReason("sampled")
                        .setSkipped(skipped)
                        .setDetail("The sample left these records out."));
    }

    /** A notice that is a record of the log; null for a type that this release does not know. */
    static @Nullable NoticeItem of(int partition, Frame record) {
        return switch (record.type()) {
            case SOURCE_GAP -> sourceGap(partition, record);
            case SOURCE_RESTART ->
                new NoticeItem(
                        partition,
                        ResetNotice.newBuilder()
                                .setReason("source_restart")
                                .setStream(record.stream())
                                .setDetail(
                                        "The engine restarted. The stream's next batch clears it, and its sequence goes on."));
            case STREAM_DROPPED -> deleted(partition, record);
            default -> null;
        };
    }

    /** A gap that was found at read time, given the first batch of its stream that the consumer lacks, if known. */
    static NoticeItem of(int partition, Gap gap, @Nullable Long firstSequence) {
        GapNotice.Builder notice =
                GapNotice.newBuilder().setFirstSeqno(gap.getFirstSeqno()).setLastSeqno(gap.getLastSeqno());
        switch (gap.getReason()) {
            case GAP_REASON_OVERWRITTEN ->
                notice.setReason("overwritten").setDetail("These records left the ring before history had them.");
            case GAP_REASON_RING_LOST ->
                notice.setReason("ring_lost")
                        .setDetail("The ring was lost, with whichever of these records had been written.");
            default -> notice.setReason("expired").setDetail("These records are older than history keeps.");
        }
        if (!gap.getStream().isEmpty()) {
            notice.setStream(gap.getStream());
        }
        if (gap.hasLastSequence() && (firstSequence == null || firstSequence <= gap.getLastSequence())) {
            notice.setLastSequence(gap.getLastSequence());
            Optional.ofNullable(firstSequence).ifPresent(notice::setFirstSequence);
        }
        return new NoticeItem(partition, notice);
    }

    static NoticeItem of(int partition, LogReset reset, Position from) {
        if (!reset.hasFirstLostSeqno()) {
            return new NoticeItem(
                    partition,
                    ResetNotice.newBuilder()
                            .setReason("unknown_epoch")
                            .setDetail("The cursor is from another log. This one follows, from its earliest record."));
        }
        return new NoticeItem(
                partition,
                ResetNotice.newBuilder()
                        .setReason("ring_lost")
                        .setFirstSeqno(reset.getFirstLostSeqno())
                        .setLastSeqno(from.getSeqno())
                        .setDetail(
                                "These records, and any after them, were lost with the ring. The new epoch follows."));
    }

    @Override
    public String kind() {
        return kind;
    }

    @Override
    <T> T renderWith(ItemRenderer<T> renderer) {
        return renderer.render(this);
    }

    /** A {@link GapNotice}, a {@link ResetNotice} or a {@link Bookmark}. */
    public Message notice() {
        return notice;
    }

    private static NoticeItem sourceGap(int partition, Frame record) {
        try {
            SourceGap gap = SourceGap.parseFrom(record.payloadBuffer());
            return new NoticeItem(
                    partition,
                    GapNotice.newBuilder()
                            .setReason("source")
                            .setStream(record.stream())
                            .setFirstSourceSequence(gap.getFirstSourceSequence())
                            .setLastSourceSequence(gap.getLastSourceSequence())
                            .setDetail("These batches of the source never reached the log: " + gap.getCause() + "."));
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("Record " + record.seqno() + " is not a source gap", e);
        }
    }

    private static NoticeItem deleted(int partition, Frame record) {
        GapNotice.Builder notice = GapNotice.newBuilder()
                .setReason("deleted")
                .setStream(record.stream())
                .setLastSeqno(record.seqno() - 1)
                .setDetail("The stream was deleted, with all of its earlier records.");
        return new NoticeItem(
                partition, record.sequence() > 0 ? notice.setLastSequence(record.sequence() - 1) : notice);
    }
}

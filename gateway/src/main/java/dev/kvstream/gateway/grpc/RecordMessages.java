package dev.kvstream.gateway.grpc;

import dev.kvstream.api.v1.Bookmark;
import dev.kvstream.api.v1.CloudEvent;
import dev.kvstream.api.v1.EventBatch;
import dev.kvstream.api.v1.GapNotice;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.ResetNotice;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.gateway.follow.BatchItem;
import dev.kvstream.gateway.follow.CloudEventItem;
import dev.kvstream.gateway.follow.Delivery;
import dev.kvstream.gateway.follow.ItemRenderer;
import dev.kvstream.gateway.follow.NoticeItem;
import dev.kvstream.gateway.follow.SystemItem;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.service.CloudEvents;
import java.util.List;
import java.util.Optional;

/** Renders an item as the gRPC API's record, without its cursor. */
final class RecordMessages implements ItemRenderer<StreamRecord> {
    private static final RecordMessages RENDERER = new RecordMessages();

    private RecordMessages() {}

    /** A raw batch only refers to its payload, so it is not worth caching. */
    static Records.Builder of(List<Delivery> deliveries, String cursor, boolean raw) {
        Records.Builder records = Records.newBuilder().setCursor(cursor);
        for (Delivery delivery : deliveries) {
            StreamRecord.Builder record = raw && delivery.item() instanceof BatchItem batch
                    ? StreamRecord.newBuilder()
                            .setBatch(heading(batch).setPayload(ByteStrings.payloadOf(batch.record())))
                    : delivery.item().rendered(RENDERER).toBuilder();
            records.addRecords(record.setCursor(delivery.cursor()));
        }
        return records;
    }

    @Override
    public StreamRecord render(BatchItem batch) {
        EventBatch.Builder decoded = heading(batch).setTs(batch.batch().timestamp());
        Optional.ofNullable(batch.batch().rank()).ifPresent(decoded::setDpRank);
        batch.events().forEach(event -> decoded.addEvents(EventMessages.toMessage(event)));
        return StreamRecord.newBuilder().setBatch(decoded).build();
    }

    @Override
    public StreamRecord render(CloudEventItem event) {
        return StreamRecord.newBuilder()
                .setCloudEvent(CloudEvent.newBuilder()
                        .setStream(event.record().stream())
                        .setPartition(event.partition())
                        .setSeqno(event.record().seqno())
                        .setJsonBytes(CloudEvents.render(event.partition(), event.record())))
                .build();
    }

    @Override
    public StreamRecord render(NoticeItem item) {
        StreamRecord.Builder record = StreamRecord.newBuilder();
        if (item.notice() instanceof GapNotice gap) {
            record.setGap(gap);
        } else if (item.notice() instanceof ResetNotice reset) {
            record.setReset(reset);
        } else {
            record.setBookmark((Bookmark) item.notice());
        }
        return record.build();
    }

    @Override
    public StreamRecord render(SystemItem system) {
        return StreamRecord.newBuilder().setSystem(system.notice()).build();
    }

    private static EventBatch.Builder heading(BatchItem batch) {
        EventBatch.Builder heading = EventBatch.newBuilder()
                .setStream(batch.record().stream())
                .setSequence(batch.record().sequence())
                .setPartition(batch.partition())
                .setSnapshot(batch.isSnapshot())
                .setTokensWithheld(batch.tokensWithheld())
                .setSeqno(batch.record().seqno());
        return batch.model().isEmpty() ? heading : heading.setModel(batch.model());
    }
}

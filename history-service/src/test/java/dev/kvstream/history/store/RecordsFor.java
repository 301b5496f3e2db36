package dev.kvstream.history.store;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.List;

/** Appends records to partition 0 of a store, as an archiver would. */
final class RecordsFor {
    private final HistoryWriter writer;
    private long seqno;

    RecordsFor(HistoryStore store) {
        this.writer = new HistoryWriter(store);
        this.seqno = writer.openEpoch(OpenEpochRequest.newBuilder()
                        .setEpoch(11)
                        .setRingCapacity(100)
                        .build())
                .getHeadSeqno();
    }

    void batch(String stream, List<? extends KvCacheEvent> events) {
        LogRecord record = LogRecord.newBuilder()
                .setSeqno(++seqno)
                .setType(RecordType.RECORD_TYPE_BATCH)
                .setStream(stream)
                .setPayload(ByteString.copyFrom(BatchWriter.batch(0, events)))
                .build();
        writer.append(AppendRequest.newBuilder().setEpoch(11).addRecords(record).build());
    }
}

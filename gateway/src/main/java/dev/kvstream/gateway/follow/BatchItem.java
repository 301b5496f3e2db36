package dev.kvstream.gateway.follow;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.kvstream.api.internal.SnapshotBatch;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.EventBatch;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.gateway.grpc.EventMessages;
import dev.kvstream.gateway.json.EventJsonWriter;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A batch, or the part of one that a filter took. It is decoded only when somebody needs its fields. */
public final class BatchItem implements Item {
    private final int partition;
    private final boolean snapshot;
    private final Frame record;
    private final String model;
    /** Whether the batch is part of a snapshot of a stream that has several ranks. */
    private boolean amongRanks;

    private @Nullable KvBatch batch;
    private @Nullable List<EventView> events;
    private byte @Nullable [] json;
    private @Nullable EventBatch message;

    BatchItem(int partition, Frame record, String model, boolean snapshot) {
        this.partition = partition;
        this.snapshot = snapshot;
        this.record = record;
        this.model = model;
    }

    static BatchItem ofSnapshot(int partition, SnapshotBatch batch, StreamSummary stream) {
        Frame record = Frame.builder(RecordType.BATCH, batch.getStream())
                .seqno(batch.getSeqno())
                .sequence(batch.getSequence())
                .payload(ByteStrings.arrayOf(batch.getPayload()))
                .build();
        BatchItem item = new BatchItem(partition, record, stream.getModel(), true);
        item.amongRanks = stream.getRanks() > 1;
        return item;
    }

    @Override
    public @Nullable BatchItem filtered(EventFilter filter) {
        if (filter.takesAll()) {
            return this;
        }
        List<EventView> taken =
                events().stream().filter(event -> filter.takes(event, model)).toList();
        if (taken.isEmpty()) {
            return null;
        }
        if (taken.size() == events().size()) {
            return this;
        }
        BatchItem part = new BatchItem(partition, record, model, snapshot);
        part.batch = batch();
        part.events = taken;
        part.amongRanks = amongRanks;
        return part;
    }

    @Override
    public String kind() {
        return "batch";
    }

    @Override
    public synchronized byte[] json() {
        if (json == null) {
            json = Json.write(this::writeJson);
        }
        return json;
    }

    @Override
    public synchronized StreamRecord.Builder message(boolean raw) {
        if (raw) {
            return StreamRecord.newBuilder().setBatch(heading().setPayload(ByteStrings.payloadOf(record)));
        }
        if (message == null) {
            EventBatch.Builder decoded = heading().setTs(batch().timestamp());
            Optional.ofNullable(batch().rank()).ifPresent(decoded::setDpRank);
            events().forEach(event -> decoded.addEvents(EventMessages.toMessage(event)));
            message = decoded.build();
        }
        return StreamRecord.newBuilder().setBatch(message);
    }

    private EventBatch.Builder heading() {
        EventBatch.Builder heading = EventBatch.newBuilder()
                .setStream(record.stream())
                .setSequence(record.sequence())
                .setPartition(partition)
                .setSnapshot(snapshot)
                .setSeqno(record.seqno());
        return model.isEmpty() ? heading : heading.setModel(model);
    }

    private void writeJson(JsonGenerator out) throws IOException {
        out.writeStartObject();
        out.writeStringField("kind", kind());
        out.writeStringField("stream", record.stream());
        out.writeNumberField("sequence", record.sequence());
        out.writeFieldName("ts");
        Json.writePlain(out, batch().timestamp());
        out.writeNumberField("partition", partition);
        out.writeNumberField("seqno", record.seqno());
        Long rank = batch().rank();
        if (rank != null) {
            out.writeNumberField("dp_rank", rank);
        }
        if (!model.isEmpty()) {
            out.writeStringField("model", model);
        }
        if (snapshot) {
            out.writeBooleanField("snapshot", true);
        }
        out.writeFieldName("events");
        writeEvents(out, null);
        out.writeEndObject();
    }

    /** Writes the events as a list that can stand without its batch: each names its rank if the stream has several. */
    public void writeEvents(JsonGenerator out) throws IOException {
        writeEvents(out, amongRanks ? Objects.requireNonNullElse(batch().rank(), 0L) : null);
    }

    private void writeEvents(JsonGenerator out, @Nullable Long rank) throws IOException {
        out.writeStartArray();
        for (EventView event : events()) {
            EventJsonWriter.write(event, rank, out);
        }
        out.writeEndArray();
    }

    private synchronized KvBatch batch() {
        if (batch == null) {
            batch = KvBatch.scan(record.payload());
        }
        return batch;
    }

    private synchronized List<EventView> events() {
        return events == null ? batch().events() : events;
    }
}

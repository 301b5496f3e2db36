package dev.kvstream.gateway.follow;

import dev.kvstream.api.v1.CloudEvent;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.service.CloudEvents;
import org.jspecify.annotations.Nullable;

/** A CloudEvent. */
final class CloudEventItem implements Item {
    private final int partition;
    private final Frame record;
    private final String model;
    private byte @Nullable [] json;

    CloudEventItem(int partition, Frame record, String model) {
        this.partition = partition;
        this.record = record;
        this.model = model;
    }

    @Override
    public String kind() {
        return "cloudevent";
    }

    @Override
    public @Nullable Item filtered(EventFilter filter) {
        boolean taken = (filter.models().isEmpty() || filter.models().contains(model))
                && (filter.types().isEmpty() || filter.types().contains(CloudEvents.typeOf(record)));
        return taken ? this : null;
    }

    @Override
    public synchronized byte[] json() {
        if (json == null) {
            json = Json.write(out -> {
                out.writeStartObject();
                out.writeStringField("kind", kind());
                out.writeStringField("stream", record.stream());
                out.writeNumberField("partition", partition);
                out.writeNumberField("seqno", record.seqno());
                out.writeFieldName("event");
                out.writeRawValue(CloudEvents.render(partition, record).toStringUtf8());
                out.writeEndObject();
            });
        }
        return json;
    }

    @Override
    public StreamRecord.Builder message(boolean raw) {
        return StreamRecord.newBuilder()
                .setCloudEvent(CloudEvent.newBuilder()
                        .setStream(record.stream())
                        .setPartition(partition)
                        .setSeqno(record.seqno())
                        .setJsonBytes(CloudEvents.render(partition, record)));
    }
}

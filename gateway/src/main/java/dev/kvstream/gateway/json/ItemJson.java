package dev.kvstream.gateway.json;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.kvstream.api.v1.SystemNotice;
import dev.kvstream.gateway.follow.BatchItem;
import dev.kvstream.gateway.follow.CloudEventItem;
import dev.kvstream.gateway.follow.Item;
import dev.kvstream.gateway.follow.ItemRenderer;
import dev.kvstream.gateway.follow.NoticeItem;
import dev.kvstream.gateway.follow.SystemItem;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.service.CloudEvents;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Renders an item as JSON on one line, for SSE, pages and the pub/sub routes. */
public final class ItemJson implements ItemRenderer<byte[]> {
    private static final ItemJson RENDERER = new ItemJson();

    private ItemJson() {}

    /** The array is shared among the item's consumers. */
    public static byte[] of(Item item) {
        return item.rendered(RENDERER);
    }

    /** The events as a list that can stand without its batch: each names its rank if the stream has several. */
    public static byte[] eventsOf(BatchItem batch) {
        Long rank =
                batch.isAmongRanks() ? Objects.requireNonNullElse(batch.batch().rank(), 0L) : null;
        return Json.write(out -> writeEvents(batch, rank, out));
    }

    @Override
    public byte[] render(BatchItem batch) {
        return Json.write(out -> {
            start(batch, out);
            out.writeStringField("stream", batch.record().stream());
            out.writeNumberField("sequence", batch.record().sequence());
            out.writeFieldName("ts");
            Json.writePlain(out, batch.batch().timestamp());
            out.writeNumberField("partition", batch.partition());
            out.writeNumberField("seqno", batch.record().seqno());
            Long rank = batch.batch().rank();
            if (rank != null) {
                out.writeNumberField("dp_rank", rank);
            }
            if (!batch.model().isEmpty()) {
                out.writeStringField("model", batch.model());
            }
            if (batch.isSnapshot()) {
                out.writeBooleanField("snapshot", true);
            }
            if (batch.tokensWithheld()) {
                out.writeBooleanField("tokens_withheld", true);
            }
            out.writeFieldName("events");
            writeEvents(batch, null, out);
            out.writeEndObject();
        });
    }

    @Override
    public byte[] render(CloudEventItem event) {
        return Json.write(out -> {
            start(event, out);
            out.writeStringField("stream", event.record().stream());
            out.writeNumberField("partition", event.partition());
            out.writeNumberField("seqno", event.record().seqno());
            out.writeFieldName("event");
            out.writeRawValue(
                    CloudEvents.render(event.partition(), event.record()).toStringUtf8());
            out.writeEndObject();
        });
    }

    @Override
    public byte[] render(NoticeItem notice) {
        return Json.write(out -> {
            start(notice, out);
            MessageJson.writeFields(notice.notice(), true, out);
            out.writeEndObject();
        });
    }

    /** Ids are in hex, as in the manifest. */
    @Override
    public byte[] render(SystemItem system) {
        SystemNotice notice = system.notice();
        return Json.write(out -> {
            start(system, out);
            out.writeStringField("event", notice.getEvent());
            out.writeNumberField("partition", notice.getPartition());
            out.writeNumberField("seqno", notice.getSeqno());
            out.writeStringField("manifest_uid", Long.toHexString(notice.getManifestUid()));
            if (notice.hasScopeId()) {
                out.writeStringField("scope_id", Integer.toHexString(notice.getScopeId()));
            }
            if (notice.hasCollectionId()) {
                out.writeStringField("collection_id", Integer.toHexString(notice.getCollectionId()));
            }
            if (notice.hasName()) {
                out.writeStringField("name", notice.getName());
            }
            if (notice.hasMaxTtl()) {
                out.writeNumberField("max_ttl", Integer.toUnsignedLong(notice.getMaxTtl()));
            }
            if (notice.hasManifest()) {
                out.writeFieldName("manifest");
                ManifestJson.write(notice.getManifest(), out);
            }
            out.writeEndObject();
        });
    }

    private static void start(Item item, JsonGenerator out) throws IOException {
        out.writeStartObject();
        out.writeStringField("kind", item.kind());
    }

    private static void writeEvents(BatchItem batch, @Nullable Long rank, JsonGenerator out) throws IOException {
        out.writeStartArray();
        for (EventView event : batch.events()) {
            EventJsonWriter.write(event, rank, out);
        }
        out.writeEndArray();
    }
}

package dev.kvstream.gateway.json;

import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Reads a publish's JSON: {@code {"events":[...]}}, a list of events, one event, or any of those on each line. */
public final class EventJsonReader {
    /** What a batch has besides its events when it is read, so that one can be published again as it is. */
    private static final Set<String> BATCH_FIELDS =
            Set.of("kind", "stream", "sequence", "ts", "partition", "seqno", "dp_rank", "model");

    private final Json.BoundedParser in;
    private final List<ByteString> events = new ArrayList<>();

    private EventJsonReader(Json.BoundedParser in) {
        this.in = in;
    }

    /** Returns each event as MessagePack, or throws {@link MalformedException}. */
    public static List<ByteString> read(byte[] body) {
        List<ByteString> events = Json.read(body, in -> new EventJsonReader(in).readAll());
        if (events.isEmpty()) {
            throw new MalformedException("events: the body has none");
        }
        return events;
    }

    private List<ByteString> readAll() throws IOException {
        for (JsonToken token = in.nextToken(); token != null; token = in.nextToken()) {
            in.startCounting();
            if (token == JsonToken.START_ARRAY) {
                readList();
            } else if (token == JsonToken.START_OBJECT) {
                readBatchOrEvent();
            } else {
                throw new MalformedException(
                        "body: line " + in.currentLocation().getLineNr() + ": expected an event, or a list of events");
            }
        }
        return events;
    }

    private void readList() throws IOException {
        while (in.nextToken() != JsonToken.END_ARRAY) {
            in.startCounting();
            add(in.tree());
        }
    }

    private void readBatchOrEvent() throws IOException {
        ObjectNode fields = JsonNodeFactory.instance.objectNode();
        boolean batch = false;
        while (in.nextToken() == JsonToken.FIELD_NAME) {
            String name = in.currentName();
            JsonToken value = in.nextToken();
            if (!name.equals("events") || fields.has("type")) {
                fields.set(name, in.tree());
            } else if (value == JsonToken.START_ARRAY) {
                batch = true;
                readList();
            } else {
                throw new MalformedException("events: must be a list");
            }
        }
        if (!batch) {
            add(fields);
        } else if (!fields.remove(BATCH_FIELDS).isEmpty()) {
            throw new MalformedException(
                    Names.quote(fields.fieldNames().next()) + ": is not a field of a batch, which has only events");
        }
    }

    private void add(JsonNode event) {
        if (events.size() == Limits.MAX_BATCH_EVENTS) {
            throw new MalformedException("events: there are more than the limit of " + Limits.MAX_BATCH_EVENTS);
        }
        events.add(UnsafeByteOperations.unsafeWrap(EventJsonPacker.pack(event, "events[" + events.size() + "]")));
    }
}

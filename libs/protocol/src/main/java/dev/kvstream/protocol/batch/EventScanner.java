package dev.kvstream.protocol.batch;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormat;
import org.msgpack.core.MessageUnpacker;

/** Walks events once: finds each one's end and tag, and checks the fields of those that it knows. */
final class EventScanner {
    /** An event sits inside the batch and its list. */
    private static final int EVENT_DEPTH = 2;

    private static final int FIELD_DEPTH = EVENT_DEPTH + 1;
    private static final String NO_TAG = "type: an event is an array that starts with its tag, or a map with a type";

    private final byte[] bytes;
    private final MessageUnpacker in;

    private String tag = "";
    private String objectTag = "";
    private boolean hasHashes;
    private @Nullable String problem;

    EventScanner(byte[] bytes, MessageUnpacker in) {
        this.bytes = bytes;
        this.in = in;
    }

    EventView next() throws IOException {
        int start = (int) in.getTotalReadBytes();
        tag = "";
        objectTag = "";
        hasHashes = false;
        problem = null;
        EventFormat format = switch (in.getNextFormat().getValueType()) {
            case ARRAY -> scanArray();
            case MAP -> scanMap();
            default -> {
                in.skipValue();
                yield EventFormat.UNKNOWN;
            }
        };
        if (format == EventFormat.UNKNOWN) {
            problem = customProblem();
        }
        return new EventView(bytes, start, (int) in.getTotalReadBytes() - start, tag, format, problem);
    }

    private @Nullable String customProblem() {
        if (tag.isEmpty()) {
            return NO_TAG;
        }
        return EventSchema.of(tag) == null ? null : "type: a " + tag + " must be an array";
    }

    private EventFormat scanArray() throws IOException {
        int present = in.unpackArrayHeader() - 1;
        if (present >= 0) {
            tag = Values.readName(in, bytes, 0, FIELD_DEPTH);
        }
        EventSchema schema = EventSchema.of(tag);
        for (int i = 0; i < present; i++) {
            if (schema == null || i >= schema.fields().size()) {
                Values.skip(in, FIELD_DEPTH);
            } else {
                scanField(schema.fields().get(i), i < schema.required());
            }
        }
        if (schema == null) {
            return EventFormat.UNKNOWN;
        }
        if (present < schema.required()) {
            report(schema.fields().get(present).name(), "is missing");
        }
        return schema.engine() ? EventFormat.ENGINE_ARRAY : EventFormat.MOONCAKE;
    }

    private void scanField(EventSchema.Field field, boolean required) throws IOException {
        if (EventSchema.isInlineMap(field, in)) {
            for (int left = in.unpackMapHeader(); left > 0; left--) {
                String key = Values.readName(in, bytes, 0, FIELD_DEPTH + 1);
                check(key, EventSchema.kindOfKey(key), FIELD_DEPTH + 1);
            }
            return;
        }
        if (required && in.getNextFormat() == MessageFormat.NIL) {
            report(field.name(), "is missing");
        }
        check(field.name(), field.kind(), FIELD_DEPTH);
    }

    /** The tag may come last, so every key is checked as if the event were a known one. */
    private EventFormat scanMap() throws IOException {
        for (int left = in.unpackMapHeader(); left > 0; left--) {
            String key = Values.readName(in, bytes, 0, FIELD_DEPTH);
            switch (key) {
                case "type" -> tag = Values.readName(in, bytes, 0, FIELD_DEPTH);
                case "event_type" -> objectTag = Values.readName(in, bytes, 0, FIELD_DEPTH);
                default -> {
                    hasHashes |= key.equals("block_hashes") && in.getNextFormat() != MessageFormat.NIL;
                    check(key, EventSchema.kindOfKey(key), FIELD_DEPTH);
                }
            }
        }
        EventSchema schema = EventSchema.of(tag);
        if (EventSchema.isObjectTag(objectTag) && (tag.isEmpty() || EventSchema.isBuiltIn(tag))) {
            tag = objectTag;
            return EventFormat.MOONCAKE_MAP;
        }
        if (schema == null || !schema.engine()) {
            tag = tag.isEmpty() ? objectTag : tag;
            return EventFormat.UNKNOWN;
        }
        if (schema.required() > 0 && !hasHashes) {
            report("block_hashes", "is missing");
        }
        return EventFormat.ENGINE_MAP;
    }

    private void check(String name, FieldKind kind, int depth) throws IOException {
        if (!kind.consume(in, depth)) {
            report(name, "must be " + kind.description());
        }
    }

    private void report(String field, String cause) {
        if (problem == null) {
            problem = field + ": " + cause;
        }
    }
}

package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** Walks events once: finds each one's end and tag, and checks the fields of those that it knows. */
final class EventScanner {
    /** An event sits inside the batch and its list. */
    private static final int EVENT_DEPTH = 2;

    private static final int FIELD_DEPTH = EVENT_DEPTH + 1;
    private static final String NO_TAG = "type: an event is an array that starts with its tag, or a map with a type";

    /** Shapes are given up once this many more events have missed one than have had it. */
    private static final int MISSES_ALLOWED = 4;

    private final byte[] bytes;
    private final PackReader in;

    private String tag = "";
    private String objectTag = "";
    private boolean hasHashes;
    private long listed;
    private @Nullable String problem;
    private final ShapeGuess stores = new ShapeGuess();
    private final ShapeGuess removals = new ShapeGuess();

    EventScanner(byte[] bytes, PackReader in) {
        this.bytes = bytes;
        this.in = in;
    }

    EventView next() {
        EventView view = removals.scan();
        view = view == null ? stores.scan() : view;
        if (view == null) {
            view = scanWhole();
            if (view.isUnderstood() && tag.equals(BlockStored.TYPE)) {
                stores.missed(view);
            } else if (view.isUnderstood() && tag.equals(BlockRemoved.TYPE)) {
                removals.missed(view);
            }
        }
        return view;
    }

    /** As {@link #next}, for an event that is in no batch yet, so that those before it count towards no limit. */
    EventView nextAlone() {
        listed = 0;
        return next();
    }

    private EventView scanWhole() {
        int start = in.position();
        long listedBefore = listed;
        tag = "";
        objectTag = "";
        hasHashes = false;
        problem = null;
        EventFormat format = switch (in.type()) {
            case ARRAY -> scanArray();
            case MAP -> scanMap();
            default -> {
                in.skip(EVENT_DEPTH);
                yield EventFormat.UNKNOWN;
            }
        };
        if (format == EventFormat.UNKNOWN) {
            problem = customProblem();
        }
        return new EventView(bytes, start, in.position() - start, (int) (listed - listedBefore), tag, format, problem);
    }

    private @Nullable String customProblem() {
        if (tag.isEmpty()) {
            return NO_TAG;
        }
        return EventSchema.of(tag) == null ? null : "type: a " + tag + " must be an array";
    }

    private EventFormat scanArray() {
        int present = in.size() - 1;
        if (present >= 0) {
            tag = in.name(FIELD_DEPTH).text;
        }
        EventSchema schema = EventSchema.of(tag);
        for (int i = 0; i < present; i++) {
            if (schema == null || i >= schema.fields().size()) {
                in.skip(FIELD_DEPTH);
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

    private void scanField(EventSchema.Field field, boolean required) {
        if (EventSchema.isInlineMap(field, in)) {
            for (int left = in.size(); left > 0; left--) {
                Word key = in.name(FIELD_DEPTH + 1);
                check(key.text, key.kind, FIELD_DEPTH + 1);
            }
            return;
        }
        if (required && in.type() == ValueType.NIL) {
            report(field.name(), "is missing");
        }
        check(field.name(), field.kind(), FIELD_DEPTH);
    }

    /** The tag may come last, so every key is checked as if the event were a known one. */
    private EventFormat scanMap() {
        for (int left = in.size(); left > 0; left--) {
            Word key = in.name(FIELD_DEPTH);
            if (key == Word.TYPE) {
                tag = in.name(FIELD_DEPTH).text;
            } else if (key == Word.EVENT_TYPE) {
                objectTag = in.name(FIELD_DEPTH).text;
            } else if (!in.skipNil()) {
                hasHashes |= key == Word.BLOCK_HASHES;
                check(key.text, key.kind, FIELD_DEPTH);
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

    private void check(String name, FieldKind kind, int depth) {
        if ((kind == FieldKind.HASHES || kind == FieldKind.REPLICAS) && in.type() == ValueType.ARRAY) {
            listed += in.peekSize();
            if (listed > Limits.MAX_LISTED) {
                report(name, "the batch has over " + Limits.MAX_LISTED + " hashes and replicas");
            }
        }
        int start = in.position();
        if (!kind.consume(in, depth)) {
            report(name, "must be " + kind.description());
        } else if (in.position() - start > Limits.MAX_EXTRA_KEYS_BYTES && name.equals("extra_keys")) {
            report(name, "it is over the limit of 1 MiB");
        }
    }

    private void report(String field, String cause) {
        if (problem == null) {
            problem = field + ": " + cause;
        }
    }

    /** The guess that the events of one type have the shape of the first of them. */
    private final class ShapeGuess {
        private @Nullable EventView first;
        private @Nullable EventShape shape;
        private int missesLeft = MISSES_ALLOWED;

        /** Returns null, with the reader where it was, unless the next event is a sound one of that shape. */
        @Nullable
        EventView scan() {
            if (first == null || missesLeft <= 0) {
                return null;
            }
            if (shape == null) {
                shape = EventShape.of(first, bytes);
            }
            if (shape == null) {
                missesLeft = 0;
                return null;
            }
            int start = in.position();
            int hashes = shape.consume(in, FIELD_DEPTH);
            if (hashes < 0 || listed + hashes > Limits.MAX_LISTED) {
                in.returnTo(start);
                return null;
            }
            missesLeft++;
            listed += hashes;
            return new EventView(bytes, start, in.position() - start, hashes, shape);
        }

        /** Takes note of an event of this type that had to be scanned whole. */
        void missed(EventView event) {
            if (first == null) {
                first = event;
            } else {
                missesLeft--;
            }
        }
    }
}

package dev.kvstream.protocol.batch;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RawEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** One event inside a scanned payload. Nothing is decoded until it is asked for. */
public final class EventView {
    /** Takes one field, and must read its value whole. */
    @FunctionalInterface
    public interface FieldVisitor<E extends Exception> {
        void visit(String name, FieldKind kind, PackReader in) throws E;
    }

    private final byte[] bytes;
    private final int offset;
    private final int length;
    private final int listed;
    private final String type;
    private final EventFormat format;
    private final @Nullable String problem;
    private final @Nullable EventShape shape;

    EventView(
            byte[] bytes,
            int offset,
            int length,
            int listed,
            String type,
            EventFormat format,
            @Nullable String problem) {
        this(bytes, offset, length, listed, type, format, problem, null);
    }

    EventView(byte[] bytes, int offset, int length, int listed, EventShape shape) {
        this(bytes, offset, length, listed, shape.type(), shape.format(), null, shape);
    }

    private EventView(
            byte[] bytes,
            int offset,
            int length,
            int listed,
            String type,
            EventFormat format,
            @Nullable String problem,
            @Nullable EventShape shape) {
        this.shape = shape;
        this.bytes = bytes;
        this.offset = offset;
        this.length = length;
        this.listed = listed;
        this.type = type;
        this.format = format;
        this.problem = problem;
    }

    /** The wire tag; empty if the event has none. */
    public String type() {
        return type;
    }

    /** Whose event it is; unknown for an application's own. */
    public EventFormat format() {
        return format;
    }

    /** Why the event cannot be understood, as "field: cause"; null if it can, or is an application's own. */
    public @Nullable String problem() {
        return problem;
    }

    /** Whether it is a built-in event whose fields can be read. */
    public boolean isUnderstood() {
        return format != EventFormat.UNKNOWN && problem == null;
    }

    public boolean clears() {
        return isUnderstood()
                && (type.equals(RemoveAllEvent.TYPE)
                        || type.equals(AllBlocksCleared.TYPE)
                        || type.equals(ObjectEvent.CLEARED));
    }

    /** In bytes. */
    public int length() {
        return length;
    }

    /** How many hashes and replicas it counts towards the limit of a batch. */
    public int listed() {
        return listed;
    }

    /** Puts the event's bytes in the buffer. */
    void copyTo(ByteBuffer buffer) {
        buffer.put(bytes, offset, length);
    }

    /** The whole array that the event is in. */
    byte[] bytes() {
        return bytes;
    }

    /** Null unless the event was recognised by its shape. */
    @Nullable
    EventShape shape() {
        return shape;
    }

    /** A reader at the start of the event. */
    public PackReader open() {
        return new PackReader(bytes, offset);
    }

    /** The event as its own bytes, whatever it is. */
    public RawEvent raw() {
        return new RawEvent(type, Packed.copyOf(bytes, offset, length));
    }

    /** The event as one of the built-in types if it is understood, and otherwise as a {@link RawEvent}. */
    public KvCacheEvent decode() {
        if (shape != null) {
            return shape.decode(open());
        }
        return isUnderstood() ? EventDecoder.decode(this) : raw();
    }

    /** The model that the event itself names, or "". */
    public String model() {
        if (!isUnderstood()) {
            return "";
        }
        StringBuilder model = new StringBuilder();
        forEachField((name, kind, in) -> {
            if (name.equals("model_name")) {
                // The last of repeated keys counts, as it does when the event is decoded.
                model.setLength(0);
                model.append(Objects.requireNonNullElse(Values.readText(in), ""));
            } else {
                in.skip(0);
            }
        });
        return model.toString();
    }

    /** Visits an understood event's named fields, in wire order. Fields past the known end of an array have no name. */
    public <E extends Exception> void forEachField(FieldVisitor<E> visitor) throws E {
        PackReader in = open();
        if (in.type() == ValueType.MAP) {
            visitMap(in, visitor);
            return;
        }
        List<EventSchema.Field> fields = requireNonNull(EventSchema.of(type)).fields();
        int present = Math.min(in.size() - 1, fields.size());
        in.skip(0);
        for (int i = 0; i < present; i++) {
            if (EventSchema.isInlineMap(fields.get(i), in)) {
                visitMap(in, visitor);
            } else {
                visitor.visit(fields.get(i).name(), fields.get(i).kind(), in);
            }
        }
    }

    private static <E extends Exception> void visitMap(PackReader in, FieldVisitor<E> visitor) throws E {
        for (int left = in.size(); left > 0; left--) {
            Word key = in.name(0);
            if (key.text.isEmpty()) {
                in.skip(0);
            } else {
                visitor.visit(key.text, key.kind, in);
            }
        }
    }
}

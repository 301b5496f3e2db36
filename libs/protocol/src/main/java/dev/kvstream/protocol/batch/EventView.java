package dev.kvstream.protocol.batch;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RawEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/** One event inside a scanned payload. Nothing is decoded until it is asked for. */
public final class EventView {
    /** Takes one field, and must read its value whole. */
    @FunctionalInterface
    public interface FieldVisitor {
        void visit(String name, FieldKind kind, MessageUnpacker in) throws IOException;
    }

    private final byte[] bytes;
    private final int offset;
    private final int length;
    private final String type;
    private final EventFormat format;
    private final @Nullable String problem;

    EventView(byte[] bytes, int offset, int length, String type, EventFormat format, @Nullable String problem) {
        this.bytes = bytes;
        this.offset = offset;
        this.length = length;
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

    /** A reader at the start of the event. */
    public MessageUnpacker open() {
        return MessagePack.newDefaultUnpacker(bytes, offset, length);
    }

    /** The event as its own bytes, whatever it is. */
    public RawEvent raw() {
        return new RawEvent(type, Packed.copyOf(bytes, offset, length));
    }

    /** The event as one of the built-in types if it is understood, and otherwise as a {@link RawEvent}. */
    public KvCacheEvent decode() {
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
                model.append(Objects.requireNonNullElse(Values.readText(in), ""));
            } else {
                in.skipValue();
            }
        });
        return model.toString();
    }

    /** Visits an understood event's named fields, in wire order. Fields past the known end of an array have no name. */
    public void forEachField(FieldVisitor visitor) {
        try (MessageUnpacker in = open()) {
            if (in.getNextFormat().getValueType() == ValueType.MAP) {
                visitMap(in, visitor);
                return;
            }
            List<EventSchema.Field> fields =
                    requireNonNull(EventSchema.of(type)).fields();
            int present = Math.min(in.unpackArrayHeader() - 1, fields.size());
            in.skipValue();
            for (EventSchema.Field field : fields.subList(0, present)) {
                if (EventSchema.isInlineMap(field, in)) {
                    visitMap(in, visitor);
                } else {
                    visitor.visit(field.name(), field.kind(), in);
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Reads the next value of a reader that {@link #open} gave, as its bytes. */
    Packed readPacked(MessageUnpacker in) throws IOException {
        int start = (int) in.getTotalReadBytes();
        in.skipValue();
        return Packed.copyOf(bytes, offset + start, (int) in.getTotalReadBytes() - start);
    }

    private void visitMap(MessageUnpacker in, FieldVisitor visitor) throws IOException {
        for (int left = in.unpackMapHeader(); left > 0; left--) {
            String key = Values.readName(in, bytes, offset, 0);
            if (key.isEmpty()) {
                in.skipValue();
            } else {
                visitor.visit(key, EventSchema.kindOfKey(key), in);
            }
        }
    }
}

package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.FieldKind;
import dev.kvstream.protocol.batch.PackReader;
import dev.kvstream.protocol.batch.Values;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** Writes an event as JSON: its tag as {@code type}, its engine's own field names, and hashes as strings. */
public final class EventJsonWriter {
    private EventJsonWriter() {}

    /** The rank, if it is given, is added as {@code dp_rank}. */
    public static void write(EventView event, @Nullable Long rank, JsonGenerator out) throws IOException {
        out.writeStartObject();
        out.writeStringField("type", event.type());
        if (rank != null) {
            out.writeNumberField("dp_rank", rank);
        }
        if (event.problem() != null) {
            out.writeStringField("unreadable", event.problem());
            out.writeFieldName("raw");
            writeValue(event.open(), out);
        } else if (event.format() == EventFormat.MOONCAKE) {
            writeMooncake(event.decode(), out);
        } else if (event.isUnderstood()) {
            event.forEachField((name, kind, in) -> writeField(name, kind, in, out));
        } else {
            writeCustom(event, out);
        }
        out.writeEndObject();
    }

    private static void writeMooncake(KvCacheEvent event, JsonGenerator out) throws IOException {
        if (event instanceof BlockUpdateEvent update) {
            writeKey(update.mooncakeKey(), update.replicas(), out);
        } else if (event instanceof BlockStoreEvent store) {
            StoreEventInfo info = store.info();
            writeKey(store.mooncakeKey(), store.replicas(), out);
            out.writeStringField("model_name", info.modelName());
            out.writeNumberField("block_size", info.blockSize());
            out.writeStringField("block_hash", info.blockHash());
            out.writeStringField("parent_block_hash", info.parentBlockHash());
            out.writeArrayFieldStart("token_ids");
            for (int i = 0; i < info.tokenIds().positions(); i++) {
                out.writeNumber(info.tokenIds().at(i));
            }
            out.writeEndArray();
        }
    }

    private static void writeKey(String key, List<Replica> replicas, JsonGenerator out) throws IOException {
        out.writeStringField("mooncake_key", key);
        out.writeArrayFieldStart("replicas");
        for (Replica replica : replicas) {
            out.writeStartObject();
            out.writeStringField("type", replica.type());
            out.writeStringField("location", replica.location());
            out.writeEndObject();
        }
        out.writeEndArray();
    }

    private static void writeField(String name, FieldKind kind, PackReader in, JsonGenerator out) throws IOException {
        if (name.equals("type")) {
            in.skip(0);
            return;
        }
        out.writeFieldName(name);
        if (kind == FieldKind.HASH) {
            out.writeString(Objects.toString(Values.readHash(in), null));
        } else if (kind == FieldKind.HASHES) {
            out.writeStartArray();
            for (BlockHash hash : Values.readHashes(in)) {
                out.writeString(hash.toString());
            }
            out.writeEndArray();
        } else if (kind != FieldKind.TEXT && kind != FieldKind.ANY && in.type() == ValueType.STRING) {
            in.skip(0);
            out.writeNull();
        } else {
            writeValue(in, out);
        }
    }

    /** A map's keys, or those of an array's only field, stand beside the type. Any other array gives {@code fields}. */
    private static void writeCustom(EventView event, JsonGenerator out) throws IOException {
        PackReader in = event.open();
        if (in.type() == ValueType.MAP) {
            writeEntries(in, out, "type");
            return;
        }
        int fields = in.size() - 1;
        in.skip(0);
        if (fields == 1 && hasNamedFields(event)) {
            writeEntries(in, out, null);
        } else if (fields > 0) {
            out.writeFieldName("fields");
            writeElements(in, fields, out);
        }
    }

    /** Whether an array's one field is a map that can stand beside the type, and be told from the other forms. */
    private static boolean hasNamedFields(EventView event) {
        PackReader in = event.open();
        in.size();
        in.skip(0);
        int size = in.type() == ValueType.MAP ? in.size() : 0;
        for (int i = 0; i < size; i++) {
            String key = Values.readText(in);
            if (key == null || key.equals("type") || (size == 1 && key.equals("fields"))) {
                return false;
            }
            in.skip(0);
        }
        return size > 0;
    }

    private static void writeValue(PackReader in, JsonGenerator out) throws IOException {
        switch (in.type()) {
            case NIL -> {
                in.skip(0);
                out.writeNull();
            }
            case BOOLEAN -> out.writeBoolean(in.truth());
            case INTEGER -> {
                if (in.isOver63Bits()) {
                    out.writeNumber(Long.toUnsignedString(in.bits()));
                } else {
                    out.writeNumber(in.bits());
                }
            }
            case FLOAT -> out.writeNumber(in.floating());
            case STRING -> out.writeString(in.text());
            case BINARY -> out.writeString(hex(in.binary()));
            case ARRAY -> writeElements(in, in.size(), out);
            case MAP -> {
                out.writeStartObject();
                writeEntries(in, out, null);
                out.writeEndObject();
            }
            case EXTENSION -> {
                byte[] typeAndData = in.binary();
                out.writeStartObject();
                out.writeNumberField("extension", typeAndData[0]);
                out.writeStringField("data", hex(Arrays.copyOfRange(typeAndData, 1, typeAndData.length)));
                out.writeEndObject();
            }
        }
    }

    private static void writeElements(PackReader in, int size, JsonGenerator out) throws IOException {
        out.writeStartArray();
        for (int i = 0; i < size; i++) {
            writeValue(in, out);
        }
        out.writeEndArray();
    }

    private static void writeEntries(PackReader in, JsonGenerator out, @Nullable String except) throws IOException {
        for (int left = in.size(); left > 0; left--) {
            String key = readKey(in);
            if (key.equals(except)) {
                in.skip(0);
            } else {
                out.writeFieldName(key);
                writeValue(in, out);
            }
        }
    }

    /** A key that is a list or a map is only named: its JSON, quoted at each level, would double in size at each. */
    private static String readKey(PackReader in) throws IOException {
        ValueType type = in.type();
        if (type == ValueType.STRING) {
            return in.text();
        }
        if (type == ValueType.BINARY) {
            return hex(in.binary());
        }
        if (type == ValueType.ARRAY || type == ValueType.MAP) {
            long at = in.position();
            in.skip(0);
            return "(key at byte " + at + ")";
        }
        return new String(Json.write(key -> writeValue(in, key)), UTF_8);
    }

    private static String hex(byte[] bytes) {
        return "0x" + HexFormat.of().formatHex(bytes);
    }
}

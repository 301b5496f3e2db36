package dev.kvstream.cli.watch;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.util.ByteBufferBackedInputStream;
import dev.kvstream.protocol.Limits;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;

/** Writes MessagePack as JSON straight from a buffer, trusting no length in it, since a writer may be overwriting it. */
final class MessagePackJson {
    private final MessageUnpacker in;
    private final int maxBytes;
    private final JsonGenerator out;

    private MessagePackJson(MessageUnpacker in, int maxBytes, JsonGenerator out) {
        this.in = in;
        this.maxBytes = maxBytes;
        this.out = out;
    }

    static void write(ByteBuffer bytes, JsonGenerator out) throws IOException {
        int length = bytes.remaining();
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(new ByteBufferBackedInputStream(bytes))) {
            new MessagePackJson(in, length, out).writeValue(0);
        }
    }

    private void writeValue(int depth) throws IOException {
        if (depth > Limits.MAX_DEPTH) {
            throw new IOException("the payload is nested too deep");
        }
        switch (in.getNextFormat().getValueType()) {
            case ARRAY -> {
                out.writeStartArray();
                for (int left = in.unpackArrayHeader(); left > 0; left--) {
                    writeValue(depth + 1);
                }
                out.writeEndArray();
            }
            case MAP -> {
                out.writeStartObject();
                for (int left = in.unpackMapHeader(); left > 0; left--) {
                    out.writeFieldName(readText());
                    writeValue(depth + 1);
                }
                out.writeEndObject();
            }
            case NIL, BOOLEAN, INTEGER, FLOAT ->
                out.writeRawValue(in.unpackValue().toJson());
            case STRING, BINARY, EXTENSION -> out.writeString(readText());
        }
    }

    private String readText() throws IOException {
        return switch (in.getNextFormat().getValueType()) {
            case STRING -> new String(read(in.unpackRawStringHeader()), UTF_8);
            case BINARY -> "0x" + HexFormat.of().formatHex(read(in.unpackBinaryHeader()));
            case EXTENSION ->
                "0x"
                        + HexFormat.of()
                                .formatHex(read(in.unpackExtensionTypeHeader().getLength()));
            case NIL, BOOLEAN, INTEGER, FLOAT -> in.unpackValue().toJson();
            case ARRAY, MAP -> {
                in.skipValue();
                yield "(key that ends at byte " + in.getTotalReadBytes() + ")";
            }
        };
    }

    private byte[] read(int length) throws IOException {
        if (length > maxBytes) {
            throw new IOException("a value is longer than its payload");
        }
        return in.readPayload(length);
    }
}

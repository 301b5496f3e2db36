package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** An engine dropped every block. */
public record AllBlocksCleared() implements EngineEvent {
    public static final String TYPE = "AllBlocksCleared";

    private static final byte[] PACKED_TYPE = PackedNames.of(TYPE);

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeTo);
    }

    @Override
    public void packAsArray(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeArrayTo);
    }

    void writeTo(PackWriter out) {
        out.mapHeader(1).raw(PackedNames.TYPE).raw(PACKED_TYPE);
    }

    private void writeArrayTo(PackWriter out) {
        out.arrayHeader(1).raw(PACKED_TYPE);
    }
}

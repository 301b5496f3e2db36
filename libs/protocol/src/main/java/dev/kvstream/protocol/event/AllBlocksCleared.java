package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** An engine dropped every block. */
public record AllBlocksCleared() implements EngineEvent {
    public static final String TYPE = "AllBlocksCleared";

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        new EventFields(TYPE).packAsMap(packer);
    }

    @Override
    public void packAsArray(MessagePacker packer) throws IOException {
        new EventFields(TYPE).packAsArray(packer);
    }
}

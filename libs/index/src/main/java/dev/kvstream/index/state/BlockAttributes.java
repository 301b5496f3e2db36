package dev.kvstream.index.state;

import dev.kvstream.protocol.batch.BatchWriter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;

/**
 * What a store says of all of its blocks that can keep them apart from others with the same tokens.
 *
 * @param model empty unless the event itself names one
 */
record BlockAttributes(
        @Nullable Long loraId,
        @Nullable String loraName,
        @Nullable String cacheSalt,
        String model) {
    static final BlockAttributes NONE = new BlockAttributes(null, null, null, "");

    static BlockAttributes unpack(byte @Nullable [] packed) {
        if (packed == null) {
            return NONE;
        }
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(packed)) {
            return new BlockAttributes(
                    Nullables.unpackLong(in), Nullables.unpackText(in), Nullables.unpackText(in), in.unpackString());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns null for {@link #NONE}. */
    byte @Nullable [] pack() {
        return equals(NONE)
                ? null
                : BatchWriter.pack(out -> {
                    Nullables.pack(out, loraId);
                    Nullables.pack(out, loraName);
                    Nullables.pack(out, cacheSalt);
                    out.packString(model);
                });
    }

    BlockAttributes withoutSalt() {
        return new BlockAttributes(loraId, loraName, null, model);
    }

    /** The adapter as a prompt names it. */
    String lora() {
        return loraName != null ? loraName : Objects.toString(loraId, "");
    }
}

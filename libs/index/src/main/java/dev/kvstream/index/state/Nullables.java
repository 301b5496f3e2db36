package dev.kvstream.index.state;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;
import org.msgpack.core.MessageUnpacker;

/** Writes and reads MessagePack values that may be nil. */
final class Nullables {
    private Nullables() {}

    static void pack(MessagePacker out, @Nullable Long value) throws IOException {
        if (value == null) {
            out.packNil();
        } else {
            out.packLong(value);
        }
    }

    static void pack(MessagePacker out, @Nullable String value) throws IOException {
        if (value == null) {
            out.packNil();
        } else {
            out.packString(value);
        }
    }

    static @Nullable Long unpackLong(MessageUnpacker in) throws IOException {
        return in.tryUnpackNil() ? null : Long.valueOf(in.unpackLong());
    }

    static @Nullable String unpackText(MessageUnpacker in) throws IOException {
        return in.tryUnpackNil() ? null : in.unpackString();
    }
}

package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** One MessagePack value, kept as its bytes. */
public final class Packed {
    private final byte[] bytes;

    private Packed(byte[] bytes) {
        this.bytes = bytes;
    }

    public static Packed copyOf(byte[] source, int offset, int length) {
        return new Packed(Arrays.copyOfRange(source, offset, offset + length));
    }

    public static Packed copyOf(byte[] source) {
        return new Packed(source.clone());
    }

    public byte[] toByteArray() {
        return bytes.clone();
    }

    public void pack(MessagePacker packer) throws IOException {
        packer.writePayload(bytes);
    }

    void writeTo(PackWriter out) {
        out.raw(bytes);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Packed that && Arrays.equals(bytes, that.bytes);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(bytes);
    }

    @Override
    public String toString() {
        return HexFormat.of().formatHex(bytes);
    }
}

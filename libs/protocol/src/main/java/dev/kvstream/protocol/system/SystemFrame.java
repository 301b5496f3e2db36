package dev.kvstream.protocol.system;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * A system event as Couchbase DCP's opcode 0x5f. Big-endian:
 *
 * <pre>
 *  0 magic 0x80   1 opcode 0x5f   2 key length u16   4 extras length 13   5 datatype   6 partition u16
 *  8 body length u32   12 opaque u32   16 CAS u64
 * 24 seqno u64   32 event u32   36 version u8   37 name
 * then manifest uid u64, scope id u32; for a collection its id u32; in version 1 its max_ttl u32
 * </pre>
 */
public record SystemFrame(int partition, int opaque, long seqno, SystemEvent event) {
    private static final byte MAGIC = (byte) 0x80;
    private static final byte OPCODE = 0x5f;
    private static final int HEADER_BYTES = 24;
    private static final byte EXTRAS_BYTES = 13;

    public byte[] encode() {
        byte[] key = event.name().getBytes(UTF_8);
        Long maxTtl = event.maxTtl();
        int version = maxTtl == null ? 0 : 1;
        int body = EXTRAS_BYTES + key.length + valueBytes(event.kind(), version);
        ByteBuffer frame = ByteBuffer.allocate(HEADER_BYTES + body);
        frame.put(MAGIC)
                .put(OPCODE)
                .putShort((short) key.length)
                .put(EXTRAS_BYTES)
                .put((byte) 0);
        frame.putShort((short) partition).putInt(body).putInt(opaque).putLong(0);
        frame.putLong(seqno).putInt(event.kind().code).put((byte) version).put(key);
        frame.putLong(event.manifestUid()).putInt((int) event.scopeId());
        if (event.kind().isOfCollection()) {
            frame.putInt((int) event.collectionId());
        }
        if (maxTtl != null) {
            frame.putInt(maxTtl.intValue());
        }
        return frame.array();
    }

    /** Throws {@link MalformedException} for anything but one whole frame of a known event and version. */
    public static SystemFrame decode(byte[] bytes) {
        require(bytes.length >= HEADER_BYTES + EXTRAS_BYTES, "it is cut short");
        ByteBuffer frame = ByteBuffer.wrap(bytes);
        require(frame.get() == MAGIC && frame.get() == OPCODE, "it does not start with 0x80 0x5f");
        int keyBytes = Short.toUnsignedInt(frame.getShort());
        require(frame.get() == EXTRAS_BYTES && frame.get() == 0, "its extras or its datatype are wrong");
        int partition = Short.toUnsignedInt(frame.getShort());
        require(frame.getInt() == bytes.length - HEADER_BYTES, "its body length is wrong");
        int opaque = frame.getInt();
        long seqno = frame.position(HEADER_BYTES).getLong();
        SystemEvent.Kind kind = kindOf(frame.getInt());
        int version = Byte.toUnsignedInt(frame.get());
        require(
                version == 0 || (version == 1 && kind == SystemEvent.Kind.CREATE_COLLECTION),
                "version " + version + " is unknown");
        require(kind.creates() == (keyBytes > 0), "a create has a name, and a drop has none");
        require(frame.remaining() == keyBytes + valueBytes(kind, version), "its value has the wrong length");

        String name = new String(bytes, frame.position(), keyBytes, UTF_8);
        require(UTF_8.encode(name).equals(frame.slice(frame.position(), keyBytes)), "its name is not UTF-8");
        long manifestUid = frame.position(frame.position() + keyBytes).getLong();
        long scopeId = Integer.toUnsignedLong(frame.getInt());
        long collectionId = kind.isOfCollection() ? Integer.toUnsignedLong(frame.getInt()) : 0;
        Long maxTtl = version == 1 ? Long.valueOf(Integer.toUnsignedLong(frame.getInt())) : null;
        return new SystemFrame(
                partition, opaque, seqno, new SystemEvent(kind, manifestUid, scopeId, collectionId, name, maxTtl));
    }

    private static SystemEvent.Kind kindOf(int code) {
        return Arrays.stream(SystemEvent.Kind.values())
                .filter(kind -> kind.code == code)
                .findFirst()
                .orElseThrow(() -> new MalformedException("system event: event " + code + " is unknown"));
    }

    private static int valueBytes(SystemEvent.Kind kind, int version) {
        return Long.BYTES + Integer.BYTES * (1 + (kind.isOfCollection() ? 1 : 0) + version);
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new MalformedException("system event: " + otherwise);
        }
    }
}

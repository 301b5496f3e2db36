package dev.kvstream.gateway.follow;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import dev.kvstream.api.internal.Position;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32C;

/**
 * A position in each partition's log; an absent partition means its earliest record. The text is URL-safe base64 of:
 *
 * <pre>version u8; for each partition its id (varint), epoch (u64) and seqno (varint); CRC32C of all that, u32</pre>
 *
 * Fixed-width numbers are little-endian.
 */
public record Cursor(Map<Integer, Position> positions) {
    private static final int VERSION = 1;
    private static final int MAX_CHARS = 8192;
    private static final int MAX_POSITION_BYTES = 5 + 8 + 10;

    public static String encode(int partition, Position position) {
        return new Cursor(Map.of(partition, position)).encode();
    }

    /** Reads a cursor, or throws {@link MalformedException} with the name of the field that gave it. */
    public static Cursor decode(String field, String text) {
        try {
            byte[] bytes = text.length() > MAX_CHARS
                    ? new byte[0]
                    : Base64.getUrlDecoder().decode(text);
            int length = bytes.length - Integer.BYTES;
            if (length < 1
                    || ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).getInt(length)
                            != checksum(bytes, length)) {
                throw new IOException("its checksum is wrong");
            }
            if (bytes[0] != VERSION) {
                throw new IOException("it has version " + bytes[0] + ", and this release reads version " + VERSION);
            }
            Map<Integer, Position> positions = new HashMap<>();
            for (CodedInputStream in = CodedInputStream.newInstance(bytes, 1, length - 1); !in.isAtEnd(); ) {
                positions.put(
                        in.readUInt32(),
                        Position.newBuilder()
                                .setEpoch(in.readFixed64())
                                .setSeqno(in.readUInt64())
                                .build());
            }
            return new Cursor(positions);
        } catch (IOException | IllegalArgumentException e) {
            String cause = e instanceof IOException ? e.getMessage() : "it is not URL-safe base64";
            throw new MalformedException(field + ": " + Names.quote(text) + " is not a cursor: " + cause, e);
        }
    }

    /** Returns itself, or throws {@link MalformedException} if it names a partition past that many. */
    public Cursor within(String field, int partitions) {
        for (int partition : positions.keySet()) {
            if (partition < 0 || partition >= partitions) {
                throw new MalformedException(
                        field + ": the cursor names partition " + partition + ", which does not exist here");
            }
        }
        return this;
    }

    public String encode() {
        byte[] bytes = new byte[1 + positions.size() * MAX_POSITION_BYTES + Integer.BYTES];
        CodedOutputStream out = CodedOutputStream.newInstance(bytes);
        try {
            out.write((byte) VERSION);
            for (Map.Entry<Integer, Position> entry : new TreeMap<>(positions).entrySet()) {
                out.writeUInt32NoTag(entry.getKey());
                out.writeFixed64NoTag(entry.getValue().getEpoch());
                out.writeUInt64NoTag(entry.getValue().getSeqno());
            }
            out.writeFixed32NoTag(checksum(bytes, out.getTotalBytesWritten()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return Base64.getUrlEncoder().withoutPadding().encodeToString(Arrays.copyOf(bytes, out.getTotalBytesWritten()));
    }

    private static int checksum(byte[] bytes, int length) {
        CRC32C crc = new CRC32C();
        crc.update(bytes, 0, length);
        return (int) crc.getValue();
    }
}

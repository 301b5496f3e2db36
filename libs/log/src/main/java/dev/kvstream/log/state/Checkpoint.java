package dev.kvstream.log.state;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.PartitionCheckpoint;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.zip.CRC32C;

/**
 * A partition's state as bytes, the same beside the ring and in history. Little-endian:
 *
 * <pre>0 magic "KVSTCKPT"   8 CRC32C of all that follows, u32   12 format version u32   16 a PartitionCheckpoint</pre>
 */
public final class Checkpoint {
    private static final byte[] MAGIC = "KVSTCKPT".getBytes(UTF_8);
    private static final int VERSION = 1;
    private static final int CHECKSUM_AT = 8;
    private static final int VERSION_AT = 12;
    private static final int BODY_AT = 16;

    private Checkpoint() {}

    /** Replaces the file in one step. Only a clean stop needs it on disk: after a power loss the ring is lost too. */
    public static void write(Path file, PartitionCheckpoint state, boolean sync) throws IOException {
        Path draft = file.resolveSibling(file.getFileName() + ".new");
        Files.write(draft, encode(state));
        if (sync) {
            force(draft);
        }
        Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
        if (sync) {
            force(requireNonNull(file.toAbsolutePath().getParent()));
        }
    }

    public static PartitionCheckpoint read(Path file) throws IOException {
        return decode(Files.readAllBytes(file));
    }

    public static byte[] encode(PartitionCheckpoint state) {
        ByteBuffer bytes =
                ByteBuffer.allocate(BODY_AT + state.getSerializedSize()).order(ByteOrder.LITTLE_ENDIAN);
        bytes.put(MAGIC).putInt(0).putInt(VERSION).put(state.toByteArray());
        return bytes.putInt(CHECKSUM_AT, checksum(bytes.array())).array();
    }

    /**
     * Reads what {@link #encode} wrote.
     *
     * @throws InvalidProtocolBufferException if it is damaged
     * @throws IllegalStateException if another release wrote it, which is no reason to throw it away
     */
    public static PartitionCheckpoint decode(byte[] bytes) throws InvalidProtocolBufferException {
        ByteBuffer fields = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        if (bytes.length < BODY_AT
                || !Arrays.equals(bytes, 0, MAGIC.length, MAGIC, 0, MAGIC.length)
                || fields.getInt(CHECKSUM_AT) != checksum(bytes)) {
            throw new InvalidProtocolBufferException("The state checkpoint is damaged");
        }
        if (fields.getInt(VERSION_AT) != VERSION) {
            throw new IllegalStateException("The state checkpoint has format version " + fields.getInt(VERSION_AT)
                    + ", and this release reads version " + VERSION);
        }
        return PartitionCheckpoint.parseFrom(fields.position(BODY_AT));
    }

    private static int checksum(byte[] bytes) {
        CRC32C crc = new CRC32C();
        crc.update(bytes, VERSION_AT, bytes.length - VERSION_AT);
        return (int) crc.getValue();
    }

    private static void force(Path path) throws IOException {
        try (FileChannel channel = FileChannel.open(path, StandardOpenOption.READ)) {
            channel.force(true);
        }
    }
}

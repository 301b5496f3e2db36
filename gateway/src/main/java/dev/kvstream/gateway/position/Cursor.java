package dev.kvstream.gateway.position;

import com.google.protobuf.CodedInputStream;
import dev.kvstream.api.internal.Position;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.zip.CRC32C;

/**
 * A position in each partition's log; an absent partition means its earliest record. The text is URL-safe base64 of:
 *
 * <pre>version u8; for each partition its id (varint), epoch (u64) and seqno (varint); CRC32C of all that, u32</pre>
 *
 * Fixed-width numbers are little-endian. No epoch is 0: with that, a seqno above 0 stands for a time in Unix nanoseconds, at
 * which a read began while the partition was down.
 *
 * <p>A cursor that stands inside a batch has version 2, in which each seqno is followed by a count of events (varint).
 * Every other cursor has version 1.
 *
 * @param passedEvents for each partition in which the cursor stands inside a batch, how many events of that batch it has
 *     passed. The batch is the record after the partition's position, and its events are counted before any filter
 */
public record Cursor(Map<Integer, Position> positions, Map<Integer, Integer> passedEvents) {
    private static final int VERSION = 1;
    private static final int VERSION_INSIDE_BATCH = 2;
    private static final int MAX_CHARS = 8192;
    private static final int MAX_POSITION_BYTES = 5 + 8 + 10 + 5;
    private static final Base64.Encoder ENCODER = Base64.getUrlEncoder().withoutPadding();

    public Cursor(Map<Integer, Position> positions) {
        this(positions, Map.of());
    }

    public static String encode(int partition, Position position) {
        return encode(partition, position.getEpoch(), position.getSeqno());
    }

    public static String encode(int partition, long epoch, long seqno) {
        return finish(put(start(VERSION, 1), partition, epoch, seqno));
    }

    /** Encodes the positions, with that epoch and seqno in place of one partition's. The partition must be among them. */
    public static String encode(SortedMap<Integer, Position> positions, int partition, long epoch, long seqno) {
        ByteBuffer out = start(VERSION, positions.size());
        for (Map.Entry<Integer, Position> entry : positions.entrySet()) {
            if (entry.getKey() == partition) {
                put(out, partition, epoch, seqno);
            } else {
                put(
                        out,
                        entry.getKey(),
                        entry.getValue().getEpoch(),
                        entry.getValue().getSeqno());
            }
        }
        return finish(out);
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
            if (bytes[0] != VERSION && bytes[0] != VERSION_INSIDE_BATCH) {
                throw new IOException("it has version " + bytes[0] + ", and this release reads versions 1 and 2");
            }
            Map<Integer, Position> positions = new HashMap<>();
            Map<Integer, Integer> passedEvents = new HashMap<>();
            for (CodedInputStream in = CodedInputStream.newInstance(bytes, 1, length - 1); !in.isAtEnd(); ) {
                int partition = in.readUInt32();
                positions.put(
                        partition,
                        Position.newBuilder()
                                .setEpoch(in.readFixed64())
                                .setSeqno(in.readUInt64())
                                .build());
                int events = bytes[0] == VERSION ? 0 : in.readUInt32();
                if (events < 0) {
                    throw new IOException("its count of events is out of range");
                }
                if (events > 0) {
                    passedEvents.put(partition, events);
                }
            }
            return new Cursor(positions, passedEvents);
        } catch (IOException | IllegalArgumentException e) {
            String cause = e instanceof IOException ? e.getMessage() : "it is not URL-safe base64";
            throw new MalformedException(field + ": " + Names.quote(text) + " is not a cursor: " + cause, e);
        }
    }

    /** What a cursor has for a partition whose position is not known yet: the read goes on from that time. */
    public static Position pendingSince(long timeNanos) {
        return Position.newBuilder().setSeqno(timeNanos).build();
    }

    public static boolean isPending(Position position) {
        return position.getEpoch() == 0 && position.getSeqno() != 0;
    }

    /** The positions without those that are {@link #isPending pending}. */
    public Map<Integer, Position> knownPositions() {
        Map<Integer, Position> known = new HashMap<>(positions);
        known.values().removeIf(Cursor::isPending);
        return known;
    }

    /** The {@link #knownPositions known positions}, each moved past any batch that the cursor stands inside. */
    public Map<Integer, Position> positionsRoundedUp() {
        Map<Integer, Position> rounded = knownPositions();
        rounded.replaceAll(
                (partition, position) -> passedEvents.containsKey(partition) ? movedBy(position, 1) : position);
        return rounded;
    }

    /** Given the cursor just after a batch in that partition, returns the one after only that many of its events. */
    public Cursor insideLastBatch(int partition, int events) {
        Map<Integer, Position> before = new HashMap<>(positions);
        before.computeIfPresent(partition, (key, position) -> movedBy(position, -1));
        Map<Integer, Integer> passed = new HashMap<>(passedEvents);
        passed.put(partition, events);
        return new Cursor(before, passed);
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
        ByteBuffer out = start(passedEvents.isEmpty() ? VERSION : VERSION_INSIDE_BATCH, positions.size());
        new TreeMap<>(positions).forEach((partition, position) -> {
            put(out, partition, position.getEpoch(), position.getSeqno());
            if (!passedEvents.isEmpty()) {
                putVarint(out, passedEvents.getOrDefault(partition, 0));
            }
        });
        return finish(out);
    }

    private static Position movedBy(Position position, int records) {
        return position.toBuilder().setSeqno(position.getSeqno() + records).build();
    }

    private static ByteBuffer start(int version, int partitions) {
        return ByteBuffer.allocate(1 + partitions * MAX_POSITION_BYTES + Integer.BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put((byte) version);
    }

    private static ByteBuffer put(ByteBuffer out, int partition, long epoch, long seqno) {
        putVarint(out, Integer.toUnsignedLong(partition));
        putVarint(out.putLong(epoch), seqno);
        return out;
    }

    private static void putVarint(ByteBuffer out, long value) {
        long rest = value;
        for (; (rest & ~0x7FL) != 0; rest >>>= 7) {
            out.put((byte) (rest | 0x80));
        }
        out.put((byte) rest);
    }

    private static String finish(ByteBuffer out) {
        byte[] bytes = new byte[out.position() + Integer.BYTES];
        out.get(0, bytes);
        out.putInt(checksum(bytes, out.position())).get(0, bytes);
        return ENCODER.encodeToString(bytes);
    }

    private static int checksum(byte[] bytes, int length) {
        CRC32C crc = new CRC32C();
        crc.update(bytes, 0, length);
        return (int) crc.getValue();
    }
}

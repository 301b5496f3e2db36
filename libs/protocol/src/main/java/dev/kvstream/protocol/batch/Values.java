package dev.kvstream.protocol.batch;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormat;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/** Reads single MessagePack values. Apart from {@link #skip}, these trust lengths that a scan has checked. */
public final class Values {
    private static final int MAX_NAME_BYTES = 1024;

    private Values() {}

    /** Reads past a value that is inside {@code depth} containers, allocating nothing for it. */
    public static void skip(MessageUnpacker in, int depth) throws IOException {
        ValueType type = in.getNextFormat().getValueType();
        if (type != ValueType.ARRAY && type != ValueType.MAP) {
            in.skipValue();
            return;
        }
        if (depth >= Limits.MAX_DEPTH) {
            throw new MalformedException(
                    "nesting is deeper than " + Limits.MAX_DEPTH + " at byte " + in.getTotalReadBytes());
        }
        long values = type == ValueType.ARRAY ? in.unpackArrayHeader() : 2L * in.unpackMapHeader();
        for (long i = 0; i < values; i++) {
            skip(in, depth + 1);
        }
    }

    /** Reads past a string, and returns 0 only if it was empty. */
    static int skipString(MessageUnpacker in) throws IOException {
        boolean shortForm = in.getNextFormat() == MessageFormat.FIXSTR;
        long start = in.getTotalReadBytes();
        in.skipValue();
        return (int) (in.getTotalReadBytes() - start) - (shortForm ? 1 : 0);
    }

    /** Reads a tag or a key during a scan; anything but a short string is passed over and gives "". */
    static String readName(MessageUnpacker in, byte[] bytes, int base, int depth) throws IOException {
        MessageFormat format = in.getNextFormat();
        int header = switch (format) {
            case FIXSTR -> 1;
            case STR8 -> 2;
            case STR16 -> 3;
            case STR32 -> 5;
            default -> -1;
        };
        int start = (int) in.getTotalReadBytes() + header;
        skip(in, depth);
        int length = (int) in.getTotalReadBytes() - start;
        return header < 0 || length > MAX_NAME_BYTES ? "" : new String(bytes, base + start, length, UTF_8);
    }

    /** An integer's 64 bits, whether it was sent signed or unsigned. */
    public static long readBits(MessageUnpacker in) throws IOException {
        return in.getNextFormat() == MessageFormat.UINT64
                ? in.unpackBigInteger().longValue()
                : in.unpackLong();
    }

    public static @Nullable String readText(MessageUnpacker in) throws IOException {
        return nextIs(in, ValueType.STRING) ? in.unpackString() : null;
    }

    public static @Nullable Long readInteger(MessageUnpacker in) throws IOException {
        return nextIs(in, ValueType.INTEGER) ? readBits(in) : null;
    }

    public static @Nullable BlockHash readHash(MessageUnpacker in) throws IOException {
        if (in.getNextFormat().getValueType() == ValueType.BINARY) {
            return BlockHash.of(in.readPayload(in.unpackBinaryHeader()));
        }
        return nextIs(in, ValueType.INTEGER) ? BlockHash.of(readBits(in)) : null;
    }

    public static List<BlockHash> readHashes(MessageUnpacker in) throws IOException {
        int size = readListSize(in);
        List<BlockHash> hashes = new ArrayList<>(size);
        for (int i = 0; i < size; i++) {
            hashes.add(requireNonNull(readHash(in)));
        }
        return hashes;
    }

    public static Tokens readTokens(MessageUnpacker in) throws IOException {
        int size = readListSize(in);
        if (size == 0) {
            return Tokens.NONE;
        }
        boolean pairs = in.getNextFormat().getValueType() == ValueType.ARRAY;
        long[] ids = new long[pairs ? size * 2 : size];
        for (int i = 0; i < ids.length; i++) {
            if (pairs && i % 2 == 0) {
                in.unpackArrayHeader();
            }
            ids[i] = readBits(in);
        }
        return pairs ? Tokens.ofPairs(ids) : Tokens.of(ids);
    }

    /** Passes over a replica that is not a pair of strings. */
    public static List<Replica> readReplicas(MessageUnpacker in) throws IOException {
        List<Replica> replicas = new ArrayList<>();
        for (int left = readListSize(in); left > 0; left--) {
            int size = readListSize(in);
            if (size != 2) {
                in.skipValue(size);
                continue;
            }
            String type = readText(in);
            String location = readText(in);
            if (type != null && location != null) {
                replicas.add(new Replica(type, location));
            }
        }
        return replicas;
    }

    private static int readListSize(MessageUnpacker in) throws IOException {
        return nextIs(in, ValueType.ARRAY) ? in.unpackArrayHeader() : 0;
    }

    /** Passes over the next value unless it has that type. */
    private static boolean nextIs(MessageUnpacker in, ValueType type) throws IOException {
        if (in.getNextFormat().getValueType() == type) {
            return true;
        }
        in.skipValue();
        return false;
    }
}

package dev.kvstream.protocol.batch;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** Reads the values of events' fields, which a scan has checked. A value of another type is unset. */
public final class Values {
    private Values() {}

    public static @Nullable String readText(PackReader in) {
        return in.nextIs(ValueType.STRING) ? in.text() : null;
    }

    static @Nullable Long readInteger(PackReader in) {
        return in.nextIs(ValueType.INTEGER) ? in.bits() : null;
    }

    public static @Nullable BlockHash readHash(PackReader in) {
        if (in.type() == ValueType.BINARY) {
            return BlockHash.of(in.binary());
        }
        return in.nextIs(ValueType.INTEGER) ? BlockHash.of(in.bits()) : null;
    }

    public static List<BlockHash> readHashes(PackReader in) {
        int size = readListSize(in);
        if (size == 1) {
            return List.of(requireNonNull(readHash(in)));
        }
        BlockHash[] hashes = new BlockHash[size];
        for (int i = 0; i < hashes.length; i++) {
            hashes[i] = requireNonNull(readHash(in));
        }
        return List.of(hashes);
    }

    static Tokens readTokens(PackReader in) {
        int size = readListSize(in);
        if (size == 0) {
            return Tokens.NONE;
        }
        boolean pairs = in.type() == ValueType.ARRAY;
        long[] ids = new long[pairs ? size * 2 : size];
        if (!pairs) {
            in.readIntegers(ids, ids.length);
            return Tokens.adopt(ids);
        }
        in.readPairs(ids, ids.length);
        return Tokens.ofPairs(ids);
    }

    /** Passes over a replica that is not a pair of strings. */
    static List<Replica> readReplicas(PackReader in) {
        List<Replica> replicas = new ArrayList<>();
        for (int left = readListSize(in); left > 0; left--) {
            int size = readListSize(in);
            if (size != 2) {
                IntStream.range(0, size).forEach(element -> in.skip(0));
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

    static int readListSize(PackReader in) {
        return in.nextIs(ValueType.ARRAY) ? in.size() : 0;
    }
}

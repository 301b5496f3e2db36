package dev.kvstream.protocol.event;

import dev.kvstream.protocol.MalformedException;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** An immutable run of token ids. SGLang's speculative decoding gives a pair of ids for each position. */
public final class Tokens {
    public static final Tokens NONE = new Tokens(new long[0], false);

    private final long[] ids;
    private final boolean pairs;

    private Tokens(long[] ids, boolean pairs) {
        this.ids = ids;
        this.pairs = pairs;
    }

    public static Tokens of(long... ids) {
        return new Tokens(ids.clone(), false);
    }

    /** As {@link #of}, without a copy: the caller gives the array up. */
    public static Tokens adopt(long[] ids) {
        return new Tokens(ids, false);
    }

    /** From ids that are laid out pair after pair. */
    public static Tokens ofPairs(long... ids) {
        if (ids.length % 2 != 0) {
            throw new MalformedException("token_ids: " + ids.length + " ids do not make whole pairs");
        }
        return new Tokens(ids.clone(), ids.length > 0);
    }

    public boolean pairs() {
        return pairs;
    }

    public int positions() {
        return pairs ? ids.length / 2 : ids.length;
    }

    /** The token at a position: the first of its pair, if it has one. */
    public long at(int position) {
        return ids[pairs ? position * 2 : position];
    }

    /** Every id, pairs laid out one after another. */
    public LongStream ids() {
        return Arrays.stream(ids);
    }

    /** Every id in as few bytes as the largest needs, for {@link #expand}. */
    public byte[] compact() {
        long usedBits = 1;
        for (long id : ids) {
            usedBits |= id;
        }
        int width = Long.BYTES - Long.numberOfLeadingZeros(usedBits) / Byte.SIZE;
        byte[] bytes = new byte[1 + width * ids.length];
        bytes[0] = (byte) (pairs ? -width : width);
        for (int place = 0; place < width; place++) {
            int start = 1 + place * ids.length;
            for (int i = 0; i < ids.length; i++) {
                bytes[start + i] = (byte) (ids[i] >>> (place * Byte.SIZE));
            }
        }
        return bytes;
    }

    /** Joins runs that {@link #compact} gave. They are either all of pairs, or none. */
    public static Tokens expand(List<byte[]> runs) {
        LongStream.Builder ids = LongStream.builder();
        for (byte[] run : runs) {
            int width = Math.abs(run[0]);
            int count = (run.length - 1) / width;
            for (int i = 0; i < count; i++) {
                long id = 0;
                for (int place = 0; place < width; place++) {
                    id |= (run[1 + place * count + i] & 0xFFL) << (place * Byte.SIZE);
                }
                ids.add(id);
            }
        }
        return new Tokens(ids.build().toArray(), !runs.isEmpty() && runs.get(0)[0] < 0);
    }

    public Tokens slice(int fromPosition, int toPosition) {
        if (fromPosition == 0 && toPosition == positions()) {
            return this;
        }
        int width = pairs ? 2 : 1;
        return new Tokens(Arrays.copyOfRange(ids, fromPosition * width, toPosition * width), pairs);
    }

    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeTo);
    }

    static void writeOrNil(PackWriter out, @Nullable Tokens tokens) {
        if (tokens == null) {
            out.nil();
        } else {
            tokens.writeTo(out);
        }
    }

    void writeTo(PackWriter out) {
        out.arrayHeader(positions());
        if (!pairs) {
            out.integers(ids);
            return;
        }
        for (int i = 0; i < ids.length; i += 2) {
            out.arrayHeader(2).integer(ids[i]).integer(ids[i + 1]);
        }
    }

    /** Whether there are no pairs, and every id is from 0 to 2^32 - 1. */
    boolean areSingleU32s() {
        long usedBits = 0;
        for (long id : ids) {
            usedBits |= id;
        }
        return !pairs && usedBits >>> Integer.SIZE == 0;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Tokens that && pairs == that.pairs && Arrays.equals(ids, that.ids);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(ids);
    }

    @Override
    public String toString() {
        return (pairs ? "pairs" : "") + Arrays.toString(ids);
    }
}

package dev.kvstream.protocol.event;

import dev.kvstream.protocol.MalformedException;
import java.io.IOException;
import java.util.Arrays;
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

    public Tokens slice(int fromPosition, int toPosition) {
        int width = pairs ? 2 : 1;
        return new Tokens(Arrays.copyOfRange(ids, fromPosition * width, toPosition * width), pairs);
    }

    public void pack(MessagePacker packer) throws IOException {
        packer.packArrayHeader(positions());
        for (int i = 0; i < ids.length; i++) {
            if (pairs && i % 2 == 0) {
                packer.packArrayHeader(2);
            }
            packer.packLong(ids[i]);
        }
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

package dev.kvstream.index.update;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.MalformedException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * Encodes the calls that it receives as bytes, and decodes such bytes into calls. Each call is an opcode and its fields,
 * little-endian. Additions or removals that follow one another for one holder share an opcode and a count.
 */
public final class UpdateCodec implements IndexListener {
    private static final int INITIAL_BYTES = 1 << 12;
    private static final int KEPT_BYTES = 1 << 21;
    private static final int PREFETCHED_KEYS = 128;
    private static final byte DEFINE_CACHE = 1;
    private static final byte REMOVE_CACHE = 2;
    private static final byte DEFINE_HOLDER = 3;
    private static final byte ADD = 4;
    private static final byte REMOVE = 5;

    private final int maxBytes;
    private final Consumer<byte[]> overflow;
    private ByteBuffer out = allocate(INITIAL_BYTES);
    private byte runOpcode;
    private int runHolder;
    private int runCountAt;

    /** The consumer is given the bytes so far whenever they reach that many. They can be decoded by themselves. */
    public UpdateCodec(int maxBytes, Consumer<byte[]> overflow) {
        this.maxBytes = maxBytes;
        this.overflow = overflow;
    }

    /** Throws {@link MalformedException} for bytes that no codec wrote. The listener may have had some calls by then. */
    public static void decode(ByteBuffer bytes, IndexListener listener) {
        try {
            decodeCalls(bytes.order(ByteOrder.LITTLE_ENDIAN), listener);
        } catch (BufferUnderflowException e) {
            throw new MalformedException("An index update is cut short", e);
        }
    }

    private static void decodeCalls(ByteBuffer in, IndexListener listener) {
        long[] keys = new long[PREFETCHED_KEYS];
        while (in.hasRemaining()) {
            byte opcode = in.get();
            int id = in.getInt();
            switch (opcode) {
                case DEFINE_CACHE -> listener.defineCache(readCache(id, in));
                case REMOVE_CACHE -> listener.removeCache(id);
                case DEFINE_HOLDER ->
                    listener.defineHolder(
                            new Holder(id, in.getInt(), in.getLong(), readText(in), in.getInt(), in.getInt()));
                case ADD, REMOVE -> decodeKeys(in, id, opcode == ADD, keys, listener);
                default -> throw new MalformedException("An index update has the unknown opcode " + opcode);
            }
        }
    }

    /** Returns the bytes so far, and starts afresh. */
    public byte[] take() {
        byte[] bytes = new byte[out.position()];
        out.get(0, bytes);
        out = out.capacity() > KEPT_BYTES ? allocate(INITIAL_BYTES) : out.clear();
        runOpcode = 0;
        return bytes;
    }

    @Override
    public void defineCache(CacheDefinition cache) {
        begin(DEFINE_CACHE, cache.id());
        writeText(cache.stream());
        reserve(1 + Long.BYTES + Integer.BYTES)
                .put((byte) (cache.rank() == null ? 0 : 1))
                .putLong(Objects.requireNonNullElse(cache.rank(), 0L))
                .putInt(cache.groups().size());
        for (GroupRule group : cache.groups()) {
            reserve(Long.BYTES + Integer.BYTES).putLong(group.id()).putInt(group.tailTokens());
        }
    }

    @Override
    public void removeCache(int cacheId) {
        begin(REMOVE_CACHE, cacheId);
    }

    @Override
    public void defineHolder(Holder holder) {
        begin(DEFINE_HOLDER, holder.id());
        reserve(Integer.BYTES + Long.BYTES).putInt(holder.cacheId()).putLong(holder.group());
        writeText(holder.tier());
        reserve(2 * Integer.BYTES).putInt(holder.length()).putInt(holder.lookahead());
    }

    @Override
    public void add(int holderId, long prefixKey) {
        writeKey(ADD, holderId, prefixKey);
    }

    @Override
    public void remove(int holderId, long prefixKey) {
        writeKey(REMOVE, holderId, prefixKey);
    }

    private void writeKey(byte opcode, int holderId, long prefixKey) {
        if (opcode != runOpcode || holderId != runHolder || out.position() >= maxBytes) {
            begin(opcode, holderId);
            runHolder = holderId;
            runCountAt = out.position();
            reserve(Integer.BYTES).putInt(0);
        }
        reserve(Long.BYTES).putLong(prefixKey).putInt(runCountAt, out.getInt(runCountAt) + 1);
    }

    private void begin(byte opcode, int id) {
        if (out.position() >= maxBytes) {
            overflow.accept(take());
        }
        runOpcode = opcode;
        reserve(1 + Integer.BYTES).put(opcode).putInt(id);
    }

    private void writeText(String text) {
        byte[] encoded = text.getBytes(UTF_8);
        reserve(Integer.BYTES + encoded.length).putInt(encoded.length).put(encoded);
    }

    private ByteBuffer reserve(int bytes) {
        if (out.remaining() < bytes) {
            out = allocate(2 * out.capacity() + bytes).put(out.flip());
        }
        return out;
    }

    private static void decodeKeys(ByteBuffer in, int holderId, boolean added, long[] keys, IndexListener listener) {
        for (int left = in.getInt(); left > 0; left -= keys.length) {
            int count = Math.min(left, keys.length);
            for (int i = 0; i < count; i++) {
                keys[i] = in.getLong();
            }
            listener.prefetch(keys, count);
            for (int i = 0; i < count; i++) {
                if (added) {
                    listener.add(holderId, keys[i]);
                } else {
                    listener.remove(holderId, keys[i]);
                }
            }
        }
    }

    private static CacheDefinition readCache(int id, ByteBuffer in) {
        String stream = readText(in);
        boolean ranked = in.get() != 0;
        long rank = in.getLong();
        List<GroupRule> groups = new ArrayList<>();
        for (int left = in.getInt(); left > 0; left--) {
            groups.add(new GroupRule(in.getLong(), in.getInt()));
        }
        return new CacheDefinition(id, stream, ranked ? Long.valueOf(rank) : null, groups);
    }

    private static String readText(ByteBuffer in) {
        int length = in.getInt();
        if (length < 0 || length > in.remaining()) {
            throw new BufferUnderflowException();
        }
        byte[] encoded = new byte[length];
        in.get(encoded);
        return new String(encoded, UTF_8);
    }

    private static ByteBuffer allocate(int bytes) {
        return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }
}

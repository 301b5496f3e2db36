package dev.kvstream.protocol.batch;

import static dev.kvstream.protocol.Pack.list;
import static dev.kvstream.protocol.Pack.map;

import dev.kvstream.protocol.Pack;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RawEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Events of every type, with values on both sides of each change of encoding. Some of them must be refused. */
final class RandomEvents {
    private static final int[] LENGTHS = {0, 1, 1, 1, 2, 3, 15, 16, 17, 31, 32, 33, 255, 256, 511, 512, 1025};
    private static final String ODD_CHARS = "\0a\u007f\u0080é\u0800\ud83d\ude00\uffff";

    private final Random random;

    RandomEvents(Random random) {
        this.random = random;
    }

    KvCacheEvent next() {
        return switch (random.nextInt(10)) {
            case 0, 1, 2 ->
                new BlockStored(
                        hashes(),
                        orNull(this::hash),
                        tokens(),
                        number(),
                        orNull(this::number),
                        orNull(this::text),
                        orNull(this::text),
                        orNull(() -> packed(list(list(text()), null))),
                        orNull(this::number),
                        orNull(this::text),
                        orNull(this::number),
                        orNull(this::text));
            case 3 -> new BlockRemoved(hashes(), orNull(this::text), orNull(this::number));
            case 4, 5 ->
                new BlockStoreEvent(
                        text(),
                        replicas(),
                        new StoreEventInfo(text(), random.nextBoolean() ? 16 : number(), text(), text(), tokens()));
            case 6 -> new BlockUpdateEvent(text(), replicas());
            case 7 -> random.nextBoolean() ? new RemoveAllEvent() : new AllBlocksCleared();
            case 8 ->
                new ObjectEvent(
                        oneOf("stored", "removed", "cleared", "other", "", "BlockStoreEvent"),
                        orNull(this::text),
                        hashes(),
                        orNull(this::hash),
                        tokens(),
                        orNull(this::number),
                        orNull(this::text),
                        orNull(this::text),
                        orNull(this::text),
                        orNull(this::text),
                        orNull(this::number));
            default -> custom();
        };
    }

    private KvCacheEvent custom() {
        String tag = oneOf("Mine", "Mine", "BlockRemoved", "BlockUpdateEvent");
        Object value = random.nextBoolean() ? list(tag, list(number())) : map("type", tag, "block_hashes", list(1));
        return new RawEvent(random.nextInt(8) == 0 ? "Other" : tag, packed(value));
    }

    /** A few are cut short, or have a byte too many. */
    private Packed packed(Object value) {
        byte[] bytes = Pack.bytes(value);
        return Packed.copyOf(Arrays.copyOf(bytes, bytes.length + (random.nextInt(6) == 0 ? oneOf(-1, 1) : 0)));
    }

    private Tokens tokens() {
        int kind = random.nextInt(6);
        long[] ids = LongStream.generate(() -> kind < 2 ? number() : random.nextLong() >>> (32 + random.nextInt(32)))
                .limit(kind == 0 ? 2L * length() : length())
                .toArray();
        return kind == 0 ? Tokens.ofPairs(ids) : Tokens.of(ids);
    }

    private List<BlockHash> hashes() {
        return Stream.generate(this::hash).limit(length()).toList();
    }

    private BlockHash hash() {
        return random.nextInt(8) > 0 ? BlockHash.of(number()) : BlockHash.of(new byte[oneOf(0, 8, 32, 255, 256)]);
    }

    private List<Replica> replicas() {
        return Stream.generate(() -> new Replica(text(), text()))
                .limit(oneOf(0, 1, 1, 2, 15, 16))
                .toList();
    }

    private String text() {
        boolean ascii = random.nextBoolean();
        StringBuilder text = new StringBuilder();
        for (int left = length(); left > 0; left--) {
            text.append(ascii ? (char) random.nextInt(128) : ODD_CHARS.charAt(random.nextInt(ODD_CHARS.length())));
        }
        return text.toString();
    }

    private long number() {
        long nearPowerOfTwo = (1L << random.nextInt(64)) + random.nextInt(3) - 1;
        return random.nextBoolean() ? nearPowerOfTwo : -nearPowerOfTwo;
    }

    private int length() {
        return random.nextInt(1000) == 0 ? oneOf(65_535, 65_536) : LENGTHS[random.nextInt(LENGTHS.length)];
    }

    private <T> T orNull(Supplier<T> value) {
        return random.nextBoolean() ? null : value.get();
    }

    @SafeVarargs
    private <T> T oneOf(T... values) {
        return values[random.nextInt(values.length)];
    }
}

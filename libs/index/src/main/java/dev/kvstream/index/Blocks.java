package dev.kvstream.index;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.time.DateTimeException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePackException;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.Value;
import org.msgpack.value.ValueFactory;

/** How a store of several blocks divides among them, and the other rules that every fold of events shares. */
public final class Blocks {
    /** Stores of one block in one tier are counted up to here, since LMCache never sends the removals. */
    public static final int MAX_REFERENCES = 255;

    private Blocks() {}

    /** The tokens of a full block; the last may have fewer. 0 if there are none, or they do not fit the blocks. */
    public static int lengthOf(int blocks, Tokens tokens, long statedSize) {
        int positions = tokens.positions();
        if (blocks == 0 || positions == 0) {
            return 0;
        }
        long size = statedSize > 0 ? Math.min(statedSize, Integer.MAX_VALUE) : (positions + blocks - 1) / blocks;
        return positions > size * (blocks - 1) && positions <= size * blocks ? (int) size : 0;
    }

    /** Where the block at that index ends among the tokens. */
    public static int endOf(int index, int length, Tokens tokens) {
        return (int) Math.min(tokens.positions(), (index + 1L) * length);
    }

    /** Each block's extra keys, or null where it has none. */
    public static List<@Nullable Value> extraKeysOf(BlockStored event) {
        int blocks = event.blockHashes().size();
        Packed packed = event.extraKeys();
        if (packed == null) {
            return Collections.nCopies(blocks, null);
        }
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(packed.toByteArray())) {
            Value keys = in.unpackValue();
            if (keys.isArrayValue() && keys.asArrayValue().size() == blocks) {
                List<@Nullable Value> each = new ArrayList<>(blocks);
                keys.asArrayValue().forEach(value -> each.add(value.isNilValue() ? null : value));
                return each;
            }
        } catch (IOException | MessagePackException | DateTimeException | ArithmeticException e) {
            // msgpack-core takes one type of extension for a time, and it need not be one.
        }
        // Whatever they mean, these blocks are not those of the tokens alone. Each keeps a digest, which is short.
        String digest = UUID.nameUUIDFromBytes(packed.toByteArray()).toString();
        return Collections.nCopies(blocks, ValueFactory.newBinary(digest.getBytes(UTF_8)));
    }

    public static String mediumOf(@Nullable String medium) {
        return Objects.requireNonNullElse(medium, "GPU");
    }

    public static String mediumOf(ObjectEvent event) {
        return Objects.requireNonNullElse(event.medium(), "cpu");
    }

    /** Engines that have one cache group do not always name it. */
    public static long groupOf(@Nullable Long group) {
        return group == null ? 0 : group;
    }

    /** What tells one of Mooncake's objects from another. */
    public static String identityOf(ObjectEvent event) {
        String key = event.objectKey() == null ? event.seqHashes().toString() : event.objectKey();
        return event.tenantId() + '\0' + event.backendId() + '\0' + key;
    }
}

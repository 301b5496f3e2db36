package dev.kvstream.protocol.batch;

import static dev.kvstream.protocol.Pack.list;
import static dev.kvstream.protocol.Pack.map;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.Pack;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class BlockEventReaderTest {
    @Property(seed = "1", tries = 300)
    void shouldReadAnEventAmongOthersAsANewReaderReadsItAlone(@ForAll Random random) {
        BlockEventReader reused = new BlockEventReader();
        for (int batches = 0; batches < 3; batches++) {
            Object[] events =
                    Stream.generate(() -> randomEvent(random)).limit(20).toArray();
            for (EventView event : Pack.batch(events).events()) {
                BlockEventReader fresh = new BlockEventReader();
                assertThat(fresh.read(KvBatch.scanEvent(event.raw().value().toByteArray())))
                        .isTrue();

                assertThat(reused.read(event)).isTrue();
                assertThat(describe(reused)).isEqualTo(describe(fresh));
            }
        }
    }

    /** Some removals have a store's fields, which their shape does not locate. */
    private static Object randomEvent(Random random) {
        boolean store = random.nextBoolean();
        Object hashes = random.nextBoolean() ? list(random.nextLong()) : list(random.nextInt(), 2);
        Map<Object, Object> event = map("type", store ? "BlockStored" : "BlockRemoved", "block_hashes", hashes);
        if (store) {
            event.put("parent_block_hash", random.nextBoolean() ? null : random.nextLong() >> random.nextInt(64));
            event.put("token_ids", list(random.nextInt(100_000), 7));
            event.put("extra_keys", random.nextInt(5) == 0 ? list("salt") : null);
        } else if (random.nextInt(3) == 0) {
            event.putAll(map("parent_block_hash", 9, "token_ids", list(1)));
        }
        event.put("medium", random.nextInt(5) == 0 ? "CPU" : "GPU");
        return event;
    }

    private static List<Object> describe(BlockEventReader reader) {
        PackReader extraKeys = reader.extraKeys();
        return Arrays.asList(
                reader.isStore(),
                Arrays.toString(Arrays.copyOf(reader.hashes(), reader.hashCount())),
                reader.hasParent() ? reader.parent() : null,
                Arrays.toString(Arrays.copyOf(reader.tokens(), reader.positions())),
                reader.medium(),
                extraKeys == null ? null : Arrays.toString(reader.copyValue(extraKeys)));
    }
}

package dev.kvstream.simulator;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class EventStyleTest {
    private static final SpanLayout LAYOUT = new SpanLayout(4, 2);
    private static final String ROOT = "";

    private record Block(String parent, Tokens tokens) {}

    /** What a consumer of the events believes that the engine holds, by hash. */
    private final Map<String, Block> blocks = new HashMap<>();

    private final Map<String, String> hashesByKey = new HashMap<>();
    private int removals;

    @ParameterizedTest
    @EnumSource
    void shouldSendBytesFromWhichAConsumerGetsTheFleetsAnswers(EventStyle style) {
        Fleet fleet = new Fleet(1, 120, LAYOUT);
        List<Request> requests =
                Stream.generate(new Conversations(1)::next).limit(40).toList();
        for (Request request : requests) {
            for (PrefillStep step : fleet.serve(request.spans())) {
                KvBatch.scan(BatchWriter.batch(0, style.events(step, LAYOUT)))
                        .decode()
                        .forEach(this::apply);
            }
        }

        assertThat(removals).isPositive();
        assertThat(blocks).hasSize(120);
        for (Request request : requests) {
            assertThat(heldTokens(Tokens.of(LAYOUT.tokens(request.spans()))))
                    .isEqualTo(fleet.matches(request.spans()).getOrDefault(0, 0));
        }
    }

    private void apply(KvCacheEvent event) {
        if (event instanceof BlockStored stored) {
            BlockHash first = stored.parentBlockHash();
            String parent = first == null ? ROOT : first.toString();
            int position = 0;
            for (BlockHash hash : stored.blockHashes()) {
                store(hash.toString(), parent, stored.tokenIds().slice(position, position + LAYOUT.blockTokens()));
                position += LAYOUT.blockTokens();
                parent = hash.toString();
            }
        } else if (event instanceof BlockRemoved removed) {
            assertThat(removed.blockHashes()).hasSize(1);
            remove(removed.blockHashes().get(0).toString());
        } else if (event instanceof BlockStoreEvent stored) {
            StoreEventInfo info = stored.info();
            hashesByKey.put(stored.mooncakeKey(), info.blockHash());
            store(info.blockHash(), info.parentBlockHash(), info.tokenIds());
        } else {
            remove(requireNonNull(hashesByKey.remove(((BlockUpdateEvent) event).mooncakeKey())));
        }
    }

    private void store(String hash, String parent, Tokens tokens) {
        assertThat(parent.equals(ROOT) || blocks.containsKey(parent)).isTrue();
        assertThat(blocks.put(hash, new Block(parent, tokens))).isNull();
    }

    private void remove(String hash) {
        assertThat(blocks.remove(hash)).isNotNull();
        assertThat(blocks.values().stream().anyMatch(block -> block.parent().equals(hash)))
                .as("a child of the removed block is still held")
                .isFalse();
        removals++;
    }

    private int heldTokens(Tokens prompt) {
        Map<Block, String> hashes = new HashMap<>();
        blocks.forEach((hash, block) -> hashes.put(block, hash));
        String parent = ROOT;
        int held = 0;
        for (; held < prompt.positions(); held += LAYOUT.blockTokens()) {
            parent = hashes.get(new Block(parent, prompt.slice(held, held + LAYOUT.blockTokens())));
            if (parent == null) {
                break;
            }
        }
        return held;
    }
}

package dev.kvstream.index;

import static dev.kvstream.index.StateFixture.remove;
import static dev.kvstream.index.StateFixture.store;
import static dev.kvstream.index.StateFixture.tokens;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** A record that made the fold throw would stop it for good, so no batch may, however odd it is. */
class OddEventsTest {
    private static final List<String> EVENTS = List.of(
            store("1,2,3", "ABC"),
            store(
                    "3,4",
                    "CD",
                    "'parent_block_hash':2,'medium':'CPU','locality':'REMOTE','lookahead_token_ids':[[13],[1,2]]"),
            store("2", "AB", "'block_size':8,'extra_keys':[['a','salt']],'lora_name':'a'"),
            store("3", "ABC", "'group_idx':1,'kv_cache_spec_kind':'sliding_window','kv_cache_spec_sliding_window':6"),
            store("5", "", "'token_ids':[[1,2],[2,3]],'block_size':2,'cache_salt':'x'"),
            store("1,5", ""),
            remove("1,3"),
            remove("2,4,5", "'medium':'CPU'"),
            remove("2,3,5"),
            "['BlockStored',[1,2],4,[1,2,3,4,5,6,7,8],4,3,'GPU',{'cache_salt':'x'}]",
            "['BlockStoreEvent','a',[['memory','x'],['disk','y']],'',4,'1','',[1,2,3,4]]",
            "['BlockStoreEvent','b',[['memory','x']],'',4,'2','1',[5,6,7,8]]",
            "['BlockUpdateEvent','a',[]]",
            "{'event_type':'stored','object_key':'o','seq_hashes':[1,2],'parent_hash':3,'token_ids':[1,2,3,4],'medium':'cpu'}",
            "{'event_type':'stored','object_key':'p','seq_hashes':[3,2],'token_ids':[1,2,3],'medium':'disk'}",
            "{'event_type':'removed','object_key':'o'}");

    @Test
    void shouldFoldChangedBytesAndAgreeWithItsCheckpoint() throws IOException {
        Random random = new Random(1);
        for (int round = 0; round < Integer.getInteger("kvstream.rounds", 30); round++) {
            try (StateFixture cache = new StateFixture()) {
                List<byte[]> segments = new ArrayList<>();
                int folded = 0;
                for (int step = 1; step <= 300; step++) {
                    folded += foldChanged(cache, random) ? 1 : 0;
                    cache.state.enforce(new StateSize(Long.MAX_VALUE, Long.MAX_VALUE, 40));
                    if (step % 100 == 0) {
                        segments.add(cache.segment(segments.isEmpty()));
                    }
                }
                assertThat(folded).isGreaterThan(100);
                assertSameAsLoaded(cache, segments);

                cache.state.remove("s");
                assertThat(cache.match("", tokens("A"))).isEmpty();
                assertThat(cache.index.size()).isZero();
                assertThat(cache.state.size()).isEqualTo(new StateSize(0, 0, 0));
            }
        }
    }

    private static boolean foldChanged(StateFixture cache, Random random) {
        String event = EVENTS.get(random.nextInt(EVENTS.size()));
        byte[] batch = StateFixture.batch(null, event, event, EVENTS.get(random.nextInt(EVENTS.size())));
        for (int changes = random.nextInt(4); changes > 0; changes--) {
            int at = random.nextInt(batch.length);
            batch[at] = (byte) (random.nextBoolean() ? random.nextInt(256) : batch[at] + random.nextInt(5) - 2);
        }
        KvBatch scanned;
        try {
            scanned = KvBatch.scan(batch);
        } catch (MalformedException refusedByThePublisher) {
            return false;
        }
        cache.state.apply("s", scanned, StreamSemantics.DEFAULT);
        return true;
    }

    private static void assertSameAsLoaded(StateFixture cache, List<byte[]> segments) throws IOException {
        try (StateFixture loaded = new StateFixture(cache.streamTable(), segments)) {
            assertThat(loaded.state.figuresOf("s")).isEqualTo(cache.state.figuresOf("s"));
            assertThat(loaded.match("", tokens("ABCD"))).isEqualTo(cache.match("", tokens("ABCD")));
            assertThat(loaded.index.size()).isEqualTo(cache.index.size());
            assertThat(loaded.snapshot("s")).containsExactlyElementsOf(cache.snapshot("s"));
            cache.snapshot("s").forEach(batch -> KvBatch.scan(batch).requireReadable());
        }
    }
}

package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Vectors;
import dev.kvstream.protocol.convert.ConvertedBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

class KvBatchPropertiesTest {
    private static final List<Vectors.Vector> VECTORS = Vectors.all();

    @Property(seed = "1", tries = 500)
    void shouldDecodeWhatItWrites(@ForAll("events") List<KvCacheEvent> events) {
        assertThat(KvBatch.scan(BatchWriter.batch(1.5, events)).decode()).isEqualTo(events);
    }

    @Property(seed = "2", tries = 30_000)
    void shouldEitherRefuseMutatedInputOrDecodeAndConvertAllOfIt(@ForAll Random random) {
        byte[] payload = VECTORS.get(random.nextInt(VECTORS.size())).payload();
        for (int changes = 1 + random.nextInt(3); changes > 0; changes--) {
            payload[random.nextInt(payload.length)] = (byte) random.nextInt(256);
        }
        KvBatch batch;
        try {
            batch = KvBatch.scan(
                    random.nextInt(10) == 0 ? Arrays.copyOf(payload, random.nextInt(payload.length)) : payload);
        } catch (MalformedException refused) {
            assertThat(refused.getMessage()).isNotBlank();
            return;
        }

        List<KvCacheEvent> events = batch.decode();
        ConvertedBatch converted = new ConvertedBatch(batch, events, KeyNotes.take(events, KeyMemory.onHeap(16)));

        assertThat(events).hasSameSizeAs(batch.events());
        assertThat(KvBatch.scan(converted.payload(OutputFormat.VLLM_MAP))
                        .requireReadable()
                        .events())
                .hasSameSizeAs(converted.events());
    }

    @Provide
    Arbitrary<List<KvCacheEvent>> events() {
        Arbitrary<String> text =
                Arbitraries.strings().withCharRange('\0', '\u0800').ofMaxLength(40);
        Arbitrary<List<Replica>> replicas =
                Combinators.combine(text, text).as(Replica::new).list().ofMaxSize(3);
        Arbitrary<Tokens> tokens = Arbitraries.longs()
                .between(0, 0xFFFF_FFFFL)
                .array(long[].class)
                .ofMaxSize(20)
                .map(Tokens::of);
        Arbitrary<BlockHash> hash = Arbitraries.oneOf(
                Arbitraries.longs().map(BlockHash::of),
                Arbitraries.bytes().array(byte[].class).ofSize(32).map(BlockHash::of));
        Arbitrary<StoreEventInfo> info = Combinators.combine(
                        text, Arbitraries.longs().between(0, 0xFFFF_FFFFL), text, text, tokens)
                .as(StoreEventInfo::new);
        return Arbitraries.<KvCacheEvent>oneOf(
                        Combinators.combine(text, replicas, info).as(BlockStoreEvent::new),
                        Combinators.combine(text, replicas).as(BlockUpdateEvent::new),
                        Combinators.combine(
                                        hash.list().ofMaxSize(4),
                                        hash.injectNull(0.3),
                                        tokens,
                                        Arbitraries.longs(),
                                        text.injectNull(0.3))
                                .as(BlockStored::of),
                        Combinators.combine(
                                        hash.list().ofMaxSize(4),
                                        text.injectNull(0.3),
                                        Arbitraries.longs().injectNull(0.5))
                                .as(BlockRemoved::new),
                        Arbitraries.of(new RemoveAllEvent(), new AllBlocksCleared(), ObjectEvent.cleared()))
                .list()
                .ofMaxSize(8);
    }
}

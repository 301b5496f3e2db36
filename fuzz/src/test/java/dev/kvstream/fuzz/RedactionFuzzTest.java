package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.HexFormat;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.junit.jupiter.params.provider.MethodSource;

/** A batch without its tokens has the same events, which keep all but their tokens, salts and extra keys. */
class RedactionFuzzTest {
    /** An empty string, and each form of an empty list. */
    private static final Set<String> EMPTY_VALUES = Set.of("a0", "90", "dc0000", "dd00000000");

    @MethodSource("dev.kvstream.fuzz.BatchGenerator#seeds")
    @FuzzTest
    void fuzz(byte[] input) {
        byte[] payload = BatchGenerator.batchOf(input);
        Optional<KvBatch> scanned = Parsing.attempt(payload, () -> KvBatch.scan(payload));
        if (scanned.isEmpty()) {
            return;
        }
        KvBatch batch = scanned.get();
        KvBatch redacted = KvBatch.scan(Objects.requireNonNullElse(TokenRedactor.redact(batch), payload));
        assertNull(TokenRedactor.redact(redacted), "what a second redaction changes");
        assertTrue(redacted.payload().length <= payload.length, "the redacted batch is no longer");
        assertEquals(batch.rank(), redacted.rank());
        assertEquals(batch.events().size(), redacted.events().size());
        for (int i = 0; i < batch.events().size(); i++) {
            EventView before = batch.events().get(i);
            EventView after = redacted.events().get(i);
            assertArrayEquals(TokenRedactor.redact(before), after.raw().value().toByteArray());
            assertEquals(before.format(), after.format());
            assertEquals(before.problem() == null, after.problem() == null, "whether the event can be read");
            if (before.isUnderstood()) {
                assertEquals(withoutSecrets(before.decode()), withoutEmptySalt(after.decode()));
            }
        }
    }

    /** The redactor leaves a value that is empty as it is. */
    private static KvCacheEvent withoutEmptySalt(KvCacheEvent event) {
        return event instanceof BlockStored store
                        && (store.cacheSalt() == null || store.cacheSalt().isEmpty())
                        && (store.extraKeys() == null
                                || isEmpty(store.extraKeys().toByteArray()))
                ? withoutSalt(store)
                : event;
    }

    private static boolean isEmpty(byte[] value) {
        return EMPTY_VALUES.contains(HexFormat.of().formatHex(value));
    }

    private static KvCacheEvent withoutSecrets(KvCacheEvent event) {
        if (event instanceof BlockStored store) {
            return withoutSalt(store.withBlocks(store.blockHashes(), store.parentBlockHash(), Tokens.NONE));
        }
        if (event instanceof BlockStoreEvent store) {
            StoreEventInfo info = store.info();
            return new BlockStoreEvent(
                    store.mooncakeKey(),
                    store.replicas(),
                    new StoreEventInfo(
                            info.modelName(), info.blockSize(), info.blockHash(), info.parentBlockHash(), Tokens.NONE));
        }
        if (event instanceof ObjectEvent object) {
            return new ObjectEvent(
                    object.type(),
                    object.objectKey(),
                    object.seqHashes(),
                    object.parentHash(),
                    Tokens.NONE,
                    object.blockSize(),
                    object.medium(),
                    object.modelName(),
                    object.tenantId(),
                    object.backendId(),
                    object.eventId());
        }
        return event;
    }

    /** Leaves out the extra keys too, since vLLM puts a salt there. */
    static BlockStored withoutSalt(BlockStored store) {
        return new BlockStored(
                store.blockHashes(),
                store.parentBlockHash(),
                store.tokenIds(),
                store.blockSize(),
                store.loraId(),
                store.medium(),
                store.loraName(),
                null,
                store.groupIdx(),
                store.kvCacheSpecKind(),
                store.kvCacheSpecSlidingWindow(),
                null);
    }
}

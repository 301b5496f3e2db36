package dev.kvstream.index.state;

import dev.kvstream.index.Blocks;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The objects of Mooncake 0.3.12 and later. One is in a medium or is not, however often that was said. */
final class StoredObjects {
    private static final int OVERHEAD_BYTES = 300;
    private static final int HASH_BYTES = 32;

    /** An object, by the store that said most about it. */
    record Held(ObjectEvent store, Set<String> media) {
        @Nullable
        BlockHash lastHash() {
            return store.seqHashes().isEmpty()
                    ? null
                    : store.seqHashes().get(store.seqHashes().size() - 1);
        }

        long bytes() {
            return OVERHEAD_BYTES
                    + 2 * StreamState.bytesOf(Blocks.identityOf(store))
                    + StreamState.bytesOf(store.modelName())
                    + (long) HASH_BYTES * store.seqHashes().size()
                    + (long) Long.BYTES * store.tokenIds().positions()
                    + media.stream().mapToLong(StreamState::bytesOf).sum();
        }
    }

    final WeighedMap<String, Held> objects = new WeighedMap<>(Held::bytes);

    /** A removal that names no medium is of all. */
    void apply(ObjectEvent event) {
        String identity = Blocks.identityOf(event);
        Held old = objects.get(identity);
        Set<String> media = new HashSet<>(old == null ? Set.of() : old.media());
        if (event.type().equals(ObjectEvent.STORED)) {
            media.add(Blocks.mediumOf(event));
            objects.set(
                    identity,
                    new Held(old != null && addsNothing(event, old.store()) ? old.store() : event, Set.copyOf(media)));
        } else if (old != null) {
            media.removeIf(medium -> event.medium() == null || medium.equals(event.medium()));
            objects.set(identity, media.isEmpty() ? null : new Held(old.store(), Set.copyOf(media)));
        }
    }

    static void describe(List<Held> unordered, List<Supplier<KvCacheEvent>> events) {
        for (Held held : ParentsFirst.sort(
                unordered, Held::lastHash, each -> each.store().parentHash())) {
            ObjectEvent store = held.store();
            for (String medium : new TreeSet<>(held.media())) {
                events.add(() -> new ObjectEvent(
                        ObjectEvent.STORED,
                        store.objectKey(),
                        store.seqHashes(),
                        store.parentHash(),
                        store.tokenIds(),
                        store.blockSize(),
                        medium,
                        store.modelName(),
                        store.tenantId(),
                        store.backendId(),
                        store.eventId()));
            }
        }
    }

    private static boolean addsNothing(ObjectEvent event, ObjectEvent old) {
        return event.seqHashes().isEmpty()
                || (event.seqHashes().equals(old.seqHashes()) && old.tokenIds().positions() > 0);
    }
}

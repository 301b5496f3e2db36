package dev.kvstream.protocol.convert;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.StoreEventInfo;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Any engine's batch as vLLM's events, with integer hashes and a rank, which is what today's routers read. */
public final class ConvertedBatch {
    private static final int[] TIERS = {KeyState.CPU, KeyState.STORAGE};

    private final KvBatch batch;
    private final List<EngineEvent> events = new ArrayList<>();

    /** For each converted event, the scanned event that it came from; null if that is not an engine's or not known. */
    private final List<@Nullable EventView> origins = new ArrayList<>();

    private int unconverted;

    /**
     * Converts a batch, given its decoded events and their {@link KeyNotes}. The map form keeps the events'
     * {@link AdditionalKeys} if the decoded events are those of {@link KvBatch#decode}.
     */
    public ConvertedBatch(KvBatch batch, List<KvCacheEvent> decoded, byte[] keyNotes) {
        this.batch = batch;
        Iterator<KeyState> notes = KeyNotes.read(keyNotes);
        boolean oneForEach = decoded.size() == batch.events().size();
        Iterator<EventView> views = batch.events().iterator();
        for (KvCacheEvent event : decoded) {
            if (event instanceof BlockStoreEvent || event instanceof BlockUpdateEvent) {
                addKeyChange(event, notes.next());
            } else {
                add(event);
            }
            EventView view = oneForEach ? views.next() : null;
            boolean fromEngine =
                    event instanceof EngineEvent && view != null && view.type().equals(event.type());
            while (origins.size() < events.size()) {
                origins.add(fromEngine ? view : null);
            }
        }
    }

    public List<EngineEvent> events() {
        return Collections.unmodifiableList(events);
    }

    /** Events that were left out because vLLM has no form for them; a router loses a whole batch to an odd one. */
    public int unconverted() {
        return unconverted;
    }

    public byte[] payload(OutputFormat format) {
        if (format == OutputFormat.AS_IS) {
            return batch.payload();
        }
        return BatchWriter.join(batch.timestamp(), packedEvents(format), Objects.requireNonNullElse(batch.rank(), 0L));
    }

    /** Each converted event as MessagePack. vLLM's array form has no place for {@link AdditionalKeys}. */
    public List<byte[]> packedEvents(OutputFormat format) {
        return IntStream.range(0, events.size())
                .mapToObj(i -> format == OutputFormat.VLLM_ARRAY
                        ? BatchWriter.pack(events.get(i)::packAsArray)
                        : packAsMap(events.get(i), origins.get(i)))
                .toList();
    }

    private static byte[] packAsMap(EngineEvent event, @Nullable EventView origin) {
        AdditionalKeys keys = origin == null ? AdditionalKeys.NONE : AdditionalKeys.of(origin);
        return BatchWriter.pack(packer -> keys.pack(event, packer));
    }

    private void add(KvCacheEvent event) {
        if (event instanceof BlockStored stored) {
            BlockStored blocks = stored.withBlocks(
                    integers(stored.blockHashes()), integer(stored.parentBlockHash()), stored.tokenIds());
            events.add(blocks.withMedium(medium(stored.medium())));
        } else if (event instanceof BlockRemoved removed) {
            events.add(new BlockRemoved(integers(removed.blockHashes()), medium(removed.medium()), removed.groupIdx()));
        } else if (KeyNotes.isClear(event)) {
            events.add(new AllBlocksCleared());
        } else if (event instanceof ObjectEvent object) {
            addObject(object);
        } else {
            unconverted++;
        }
    }

    private void addObject(ObjectEvent event) {
        List<BlockHash> hashes = integers(event.seqHashes());
        if (hashes.isEmpty() && event.objectKey() != null) {
            hashes = List.of(BlockHash.of(TextHash.ofBlock(event.objectKey())));
        }
        String medium = medium(Objects.requireNonNullElse(event.medium(), "cpu"));
        if (hashes.isEmpty()) {
            unconverted++;
        } else if (event.type().equals(ObjectEvent.STORED)) {
            int blockSize = event.tokenIds().positions() / hashes.size();
            events.add(BlockStored.of(hashes, integer(event.parentHash()), event.tokenIds(), blockSize, medium));
        } else {
            events.add(new BlockRemoved(hashes, medium, null));
        }
    }

    /** Only the difference is told, so that a router which counts references sees each tier come and go once. */
    private void addKeyChange(KvCacheEvent event, KeyState before) {
        KeyState after = before.after(event);
        if (before.tiers() == 0 && event instanceof BlockUpdateEvent) {
            unconverted++;
        }
        int kept = before.blockHash() == after.blockHash() ? before.tiers() & after.tiers() : 0;
        StoreEventInfo info = event instanceof BlockStoreEvent store ? store.info() : StoreEventInfo.NONE;
        BlockHash parent =
                info.parentBlockHash().isEmpty() ? null : BlockHash.of(TextHash.ofBlock(info.parentBlockHash()));
        for (int tier : TIERS) {
            if ((after.tiers() & ~kept & tier) != 0) {
                List<BlockHash> hash = List.of(BlockHash.of(after.blockHash()));
                events.add(BlockStored.of(
                        hash, parent, info.tokenIds(), info.tokenIds().positions(), medium(tier)));
            }
        }
        for (int tier : TIERS) {
            if ((before.tiers() & ~kept & tier) != 0) {
                events.add(new BlockRemoved(List.of(BlockHash.of(before.blockHash())), medium(tier), null));
            }
        }
    }

    private static String medium(int tier) {
        return tier == KeyState.CPU ? "CPU" : "STORAGE";
    }

    private static @Nullable String medium(@Nullable String medium) {
        if (medium == null) {
            return null;
        }
        return switch (medium) {
            case "cpu", "CPU_PINNED" -> "CPU";
            case "disk", "DISK", "EXTERNAL" -> "STORAGE";
            default -> medium;
        };
    }

    private static List<BlockHash> integers(List<BlockHash> hashes) {
        return hashes.stream().map(hash -> BlockHash.of(hash.bits())).toList();
    }

    private static @Nullable BlockHash integer(@Nullable BlockHash hash) {
        return hash == null ? null : BlockHash.of(hash.bits());
    }
}

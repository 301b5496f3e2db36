package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RecordFilter;
import dev.kvstream.ring.RingFormatException;
import dev.kvstream.ring.discovery.RingTail;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** A router on the owner's host. It reads the ring, and after a gap, a reset or damage it catches up by the gateway's pages. */
final class RingConsumer {
    private final Cluster cluster;
    private final int partition;
    private final Descriptor record = new Descriptor();
    private final AtomicLong fromRing = new AtomicLong();
    private final PageReader pages;

    RingConsumer(Cluster cluster, StreamNames names) {
        this.partition = names.partition();
        this.cluster = cluster;
        this.pages = new PageReader(cluster, names.query());
    }

    /** How many records it has had from the ring itself. */
    long fromRing() {
        return fromRing.get();
    }

    void read(Transcript transcript) throws IOException {
        pages.read(own -> transcript);
        PartitionCursor start = PartitionCursor.decode(pages.cursor());
        try (RingTail tail = new RingTail(
                cluster.ring(cluster.owner(partition)).resolveSibling("rings.sock"), "events", RecordFilter.ALL)) {
            tail.reader().seek(start.seqno() + 1);
            boolean readable = tail.ring().epoch() == start.epoch();
            while (readable) {
                readable = step(tail, transcript);
            }
        } catch (RingFormatException damage) {
            throw new IOException(damage);
        }
    }

    /** Returns whether the ring can be read on. */
    private boolean step(RingTail tail, Transcript transcript) throws IOException {
        return switch (tail.poll(record)) {
            case RECORD -> take(tail, transcript);
            case GAP, RESET, WRITER_GONE -> false;
            case NOTHING, WRITER_BACK -> {
                Rig.pause(5);
                yield true;
            }
        };
    }

    private boolean take(RingTail tail, Transcript transcript) throws IOException {
        byte[] payload = new byte[record.length()];
        if (!tail.reader().copy(record, payload)) {
            return false;
        }
        String stream = record.flowId() == 0 ? "" : tail.ring().flowNames().nameAt(record.flowId(), record.seqno());
        if (stream == null) {
            return false;
        }
        transcript.add(seenIn(StreamNames.roleOf(stream), payload));
        pages.moveTo(new PartitionCursor(partition, tail.ring().epoch(), record.seqno()).encode());
        fromRing.incrementAndGet();
        return true;
    }

    private List<Seen> seenIn(String stream, byte[] payload) throws IOException {
        return switch (RecordType.ofId(record.type())) {
            case BATCH ->
                KvBatch.scan(payload).decode().stream()
                        .filter(BlockUpdateEvent.class::isInstance)
                        .map(update -> Publishers.numberOf(((BlockUpdateEvent) update).mooncakeKey()))
                        .<Seen>map(number -> new Seen.Event(stream, number, record.seqno()))
                        .toList();
            case CLOUD_EVENT ->
                List.of(new Seen.Event(
                        stream, Http.JSON.readTree(payload).get("data").asLong(), record.seqno()));
            case SOURCE_GAP -> List.of(new Seen.Notice(false, "source", 0, 0));
            case SOURCE_RESTART -> List.of(new Seen.Notice(true, "source_restart", 0, 0));
            default -> List.of();
        };
    }
}

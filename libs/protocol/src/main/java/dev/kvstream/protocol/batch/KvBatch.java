package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormatException;
import org.msgpack.value.ValueType;

/** A MessagePack payload, {@code [ts, [event, ...]]} with an optional rank, whose structure has been checked. */
public final class KvBatch {
    /** As seconds this is the year 5138, and as milliseconds 1973. */
    private static final double MILLISECONDS_FROM = 1e11;

    private final byte[] payload;
    private final double timestamp;
    private final List<EventView> events;
    private final @Nullable Long rank;

    /** Zero until it is computed. Threads that race to fill it in write the same value, so it needs no lock. */
    private int checksum;

    private KvBatch(byte[] payload, double timestamp, List<EventView> events, @Nullable Long rank) {
        this.payload = payload;
        this.timestamp = timestamp;
        this.events = Collections.unmodifiableList(events);
        this.rank = rank;
    }

    /**
     * Reads any engine's batch, and keeps the array. An odd event does not fail it: see {@link EventView#problem}.
     *
     * @throws MalformedException if the payload is no batch, or breaks a {@link Limits limit}
     */
    public static KvBatch scan(byte[] payload) {
        PackReader in = new PackReader(payload, 0);
        return scanWhole("batch", in, payload.length, () -> read(payload, in));
    }

    /** A batch that was just made of events that were scanned one by one, and so needs no second scan. */
    public static KvBatch assembled(byte[] payload, double timestamp, List<EventView> events, @Nullable Long rank) {
        return new KvBatch(payload, timestamp, events, rank);
    }

    /** Reads one event that stands alone. */
    public static EventView scanEvent(byte[] event) {
        PackReader in = new PackReader(event, 0);
        return scanWhole("event", in, event.length, new EventScanner(event, in)::nextAlone);
    }

    /** Reads events that lie end to end, each of which must stop just where it is said to, and keeps the array. */
    public static List<EventView> scanEvents(byte[] bytes, int[] ends) {
        PackReader in = new PackReader(bytes, 0);
        EventScanner scanner = new EventScanner(bytes, in);
        List<EventView> events = new ArrayList<>(ends.length);
        for (int end : ends) {
            events.add(scanWhole("event", in, end - in.position(), scanner::nextAlone));
        }
        return events;
    }

    /** The bytes that were scanned. They are shared: do not change them. */
    public byte[] payload() {
        return payload;
    }

    /** The CRC32C of the payload. It is computed on the first call and then cached. */
    public int checksum() {
        int value = checksum;
        if (value == 0) {
            value = checksumOf(payload);
            checksum = value;
        }
        return value;
    }

    /** What {@link #checksum} returns for a batch with that payload. */
    public static int checksumOf(byte[] payload) {
        CRC32C crc = new CRC32C();
        crc.update(payload, 0, payload.length);
        return (int) crc.getValue();
    }

    /** In Unix seconds, whichever unit the engine used. */
    public double timestamp() {
        return timestamp;
    }

    public List<EventView> events() {
        return events;
    }

    /** The data-parallel rank, if the batch gives one. */
    public @Nullable Long rank() {
        return rank;
    }

    public List<KvCacheEvent> decode() {
        return events.stream().map(EventView::decode).toList();
    }

    /** The built-in events that can be read, which are all that change what a stream holds. */
    public List<KvCacheEvent> decodeUnderstood() {
        List<KvCacheEvent> understood = new ArrayList<>(events.size());
        for (EventView event : events) {
            if (event.isUnderstood()) {
                understood.add(event.decode());
            }
        }
        return understood;
    }

    /** The format of the first built-in event. */
    public EventFormat format() {
        for (EventView event : events) {
            if (event.format() != EventFormat.UNKNOWN) {
                return event.format();
            }
        }
        return EventFormat.UNKNOWN;
    }

    public boolean clears() {
        for (EventView event : events) {
            if (event.clears()) {
                return true;
            }
        }
        return false;
    }

    /** Throws {@link MalformedException} for the first event that cannot be understood. */
    public KvBatch requireReadable() {
        for (int i = 0; i < events.size(); i++) {
            if (events.get(i).problem() != null) {
                throw new MalformedException(
                        "events[" + i + "]." + events.get(i).problem());
            }
        }
        return this;
    }

    private static <T> T scanWhole(String what, PackReader in, int length, Supplier<T> scan) {
        if (length > Limits.MAX_PAYLOAD_BYTES) {
            throw new MalformedException(what + ": " + length + " bytes is over the limit of 16 MiB");
        }
        try {
            int offset = in.position();
            T value = scan.get();
            int read = Objects.checkFromToIndex(in.position() - offset, length, length);
            if (read < length) {
                throw new MalformedException(what + ": more follows its end at byte " + read);
            }
            return value;
        } catch (IndexOutOfBoundsException e) {
            throw new MalformedException(what + ": the MessagePack is cut short after " + length + " bytes", e);
        } catch (MessageFormatException e) {
            throw new MalformedException(what + ": not valid MessagePack: " + e.getMessage(), e);
        }
    }

    private static KvBatch read(byte[] payload, PackReader in) {
        int size = in.type() == ValueType.ARRAY ? in.size() : 0;
        if (size < 2) {
            throw new MalformedException("batch: must be a MessagePack array of [ts, events]");
        }
        double timestamp = readTimestamp(in);
        if (in.type() != ValueType.ARRAY) {
            throw new MalformedException("events: must be a list");
        }
        int count = in.size();
        if (count > Limits.MAX_BATCH_EVENTS) {
            throw new MalformedException("events: " + count + " is over the limit of " + Limits.MAX_BATCH_EVENTS);
        }
        EventScanner scanner = new EventScanner(payload, in);
        List<EventView> events = new ArrayList<>(Math.min(count, payload.length));
        for (int i = 0; i < count; i++) {
            events.add(scanner.next());
        }
        Long rank = null;
        for (int i = 2; i < size; i++) {
            if (i == 2 && in.type() == ValueType.INTEGER) {
                rank = in.bits();
            } else {
                in.skip(1);
            }
        }
        return new KvBatch(payload, timestamp, events, rank);
    }

    private static double readTimestamp(PackReader in) {
        ValueType type = in.type();
        if (type == ValueType.FLOAT) {
            return in.floating();
        }
        if (type != ValueType.INTEGER) {
            throw new MalformedException("ts: must be a number");
        }
        double value = (double) in.bits();
        return value >= MILLISECONDS_FROM ? value / 1000 : value;
    }
}

package dev.kvstream.ring.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.RingWriter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.security.SecureRandom;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Records nested spans in a ring of their own. A span is two inline records of its stage's type, the second with
 * {@code pop_scope}, whose payload is {@link System#nanoTime} as a u64. Any thread may use it, and they take turns.
 */
public final class Tracer {
    /** Records nothing, and costs next to nothing. */
    public static final Tracer OFF = new Tracer(null);

    /** The payload of each is the name, and the descriptor has the new id. */
    public static final int NEW_THREAD = 1;

    public static final int NEW_STREAM = 2;

    private static final int FIRST_STAGE = 16;
    private static final RingGeometry GEOMETRY = new RingGeometry(1 << 18, 1 << 20);

    /** A span that has begun. */
    @FunctionalInterface
    public interface Span extends AutoCloseable {
        @Override
        void close();
    }

    private static final Span NO_SPAN = () -> {};

    private final @Nullable RingWriter writer;
    private final Descriptor descriptor = new Descriptor();
    private final ByteBuffer time = ByteBuffer.allocate(Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    private final Map<String, Integer> stages = new HashMap<>();
    private final Map<String, Integer> threads = new HashMap<>();
    private final Map<String, Integer> streams = new HashMap<>();

    private Tracer(@Nullable RingWriter writer) {
        this.writer = writer;
    }

    /** Starts a new ring in place of any that is there. */
    public static Tracer into(RingLock lock) throws IOException {
        RingWriter writer = RingWriter.create(lock, GEOMETRY, new SecureRandom().nextLong() | 1, 1);
        writer.nameType(NEW_THREAD, "new_thread");
        writer.nameType(NEW_STREAM, "new_stream");
        return new Tracer(writer);
    }

    /** Begins a span on this thread. The stream is empty for none. */
    public Span begin(String stage, String stream) {
        RingWriter ring = writer;
        if (ring == null) {
            return NO_SPAN;
        }
        record(ring, stage, stream, false);
        return () -> record(ring, stage, stream, true);
    }

    public synchronized void heartbeat() {
        if (writer != null) {
            writer.heartbeat();
        }
    }

    private synchronized void record(RingWriter ring, String stage, String stream, boolean ends) {
        int type = stages.computeIfAbsent(stage, name -> {
            ring.nameType(FIRST_STAGE + stages.size(), name);
            return FIRST_STAGE + stages.size();
        });
        int thread = idOf(ring, NEW_THREAD, Thread.currentThread().getName());
        int flow = stream.isEmpty() ? 0 : idOf(ring, NEW_STREAM, stream);
        ring.commitInline(
                stamped(type).sourceId(thread).flowId(flow).popScope(ends),
                time.putLong(0, System.nanoTime()).array(),
                0,
                Long.BYTES);
    }

    /** When the ids run out they all start again, and the records that had them are given up. */
    private int idOf(RingWriter ring, int announcement, String name) {
        boolean ofThread = announcement == NEW_THREAD;
        Map<String, Integer> ids = ofThread ? threads : streams;
        Integer known = ids.get(name);
        if (known != null) {
            return known;
        }
        if (ids.size() == (ofThread ? ring.ring().sourceNames() : ring.ring().flowNames()).size() - 1) {
            ids.clear();
            ring.raiseFloor(ring.nextSeqno());
        }
        int id = ids.size() + 1;
        ids.put(name, id);
        if (ofThread) {
            ring.nameSource(id, name);
        } else {
            ring.nameFlow(id, name);
        }
        byte[] text = name.getBytes(UTF_8);
        ring.append(stamped(announcement).sourceId(ofThread ? id : 0).flowId(ofThread ? 0 : id), text, 0, text.length);
        ring.commit();
        return id;
    }

    private Descriptor stamped(int type) {
        return descriptor.clear().type(type).epochNanos(ChronoUnit.NANOS.between(Instant.EPOCH, Instant.now()));
    }
}

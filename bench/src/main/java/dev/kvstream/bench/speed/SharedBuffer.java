package dev.kvstream.bench.speed;

import static java.util.Objects.requireNonNull;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.ReadResult;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.RingReader;
import dev.kvstream.ring.RingWriter;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.agrona.IoUtil;
import org.agrona.concurrent.UnsafeBuffer;
import org.agrona.concurrent.broadcast.BroadcastBufferDescriptor;
import org.agrona.concurrent.broadcast.BroadcastReceiver;
import org.agrona.concurrent.broadcast.BroadcastTransmitter;
import org.jspecify.annotations.Nullable;

/** One end of a buffer of small records in a file, each a number and a time. */
abstract class SharedBuffer {
    private static final int RECORD_BYTES = 16;

    /** As in the trace ring. A record takes 64 of them in the ring, and 24 in Agrona's. */
    private static final int FILE_BYTES = 16 << 20;

    final byte[] record = new byte[RECORD_BYTES];
    private final UnsafeBuffer fields = new UnsafeBuffer(record);

    /** The ring and then Agrona's. The writing ends make the files. */
    static List<SharedBuffer> openBoth(Path folder, boolean writes) throws IOException {
        return List.of(
                new OfRing(folder.resolve("ring"), writes),
                new OfAgrona(folder.resolve("agrona").toFile(), writes));
    }

    final void write(long number, long time) {
        fields.putLong(0, number);
        fields.putLong(Long.BYTES, time);
        write();
    }

    abstract void write();

    /** Copies the next record, and says whether there was one. It goes on after a lap. */
    abstract boolean read();

    final long number() {
        return fields.getLong(0);
    }

    final long time() {
        return fields.getLong(Long.BYTES);
    }

    private static final class OfRing extends SharedBuffer {
        private final Descriptor descriptor = new Descriptor();
        private final @Nullable RingWriter writer;
        private final RingReader reader;

        OfRing(Path file, boolean writes) throws IOException {
            RingGeometry geometry = new RingGeometry(FILE_BYTES / 64, RingGeometry.MIN_PAYLOAD_BYTES);
            this.writer = writes ? RingWriter.create(RingLock.acquire(file), geometry, 1, 1) : null;
            this.reader = Ring.open(file).newReader();
        }

        @Override
        void write() {
            requireNonNull(writer).commitInline(descriptor, record, 0, RECORD_BYTES);
        }

        @Override
        boolean read() {
            ReadResult result = reader.tryFull(descriptor, record);
            if (result == ReadResult.GAP) {
                reader.reset();
            }
            return result == ReadResult.READY;
        }
    }

    private static final class OfAgrona extends SharedBuffer {
        private final UnsafeBuffer source = new UnsafeBuffer(record);
        private final BroadcastTransmitter transmitter;
        private final BroadcastReceiver receiver;

        OfAgrona(File file, boolean writes) {
            UnsafeBuffer mapped = new UnsafeBuffer(
                    writes
                            ? IoUtil.mapNewFile(file, (long) FILE_BYTES + BroadcastBufferDescriptor.TRAILER_LENGTH)
                            : IoUtil.mapExistingFile(file, "broadcast"));
            this.transmitter = new BroadcastTransmitter(mapped);
            this.receiver = new BroadcastReceiver(mapped);
        }

        @Override
        void write() {
            transmitter.transmit(1, source, 0, RECORD_BYTES);
        }

        @Override
        boolean read() {
            if (!receiver.receiveNext()) {
                return false;
            }
            receiver.buffer().getBytes(receiver.offset(), record);
            return receiver.validate();
        }
    }
}

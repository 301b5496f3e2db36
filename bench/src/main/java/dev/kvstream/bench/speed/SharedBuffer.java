package dev.kvstream.bench.speed;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.ReadResult;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.RingReader;
import dev.kvstream.ring.RingWriter;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.function.BooleanSupplier;
import org.agrona.IoUtil;
import org.agrona.concurrent.UnsafeBuffer;
import org.agrona.concurrent.broadcast.BroadcastBufferDescriptor;
import org.agrona.concurrent.broadcast.BroadcastReceiver;
import org.agrona.concurrent.broadcast.BroadcastTransmitter;

/** A buffer of small records in a file, each a number and a time, with one writer. */
abstract class SharedBuffer {
    static final int RECORD_BYTES = 16;

    /** What either takes for records: 64 bytes each in the ring, and 24 in Agrona's. */
    private static final int FILE_BYTES = 64 << 20;

    final ByteBuffer record = ByteBuffer.allocate(RECORD_BYTES).order(ByteOrder.LITTLE_ENDIAN);

    static SharedBuffer open(boolean ours, Path file) {
        return ours ? new OfRing(file) : new OfAgrona(file);
    }

    /** Makes the file, and returns what writes the present {@link #record}. */
    abstract Runnable writer() throws IOException;

    /** Returns what copies the next one into {@link #record}, and says whether there was one. It goes on after a lap. */
    abstract BooleanSupplier reader() throws IOException;

    private static final class OfRing extends SharedBuffer {
        private final Path file;
        private final Descriptor descriptor = new Descriptor();

        OfRing(Path file) {
            this.file = file;
        }

        @Override
        Runnable writer() throws IOException {
            RingWriter writer =
                    RingWriter.create(RingLock.acquire(file), new RingGeometry(FILE_BYTES / 64, 4096), 1, 1);
            return () -> {
                writer.appendInline(descriptor, record.array(), 0, RECORD_BYTES);
                writer.commit();
            };
        }

        @Override
        BooleanSupplier reader() throws IOException {
            RingReader reader = Ring.open(file).newReader();
            return () -> {
                ReadResult result = reader.tryFull(descriptor, record.array());
                if (result == ReadResult.GAP) {
                    reader.reset();
                }
                return result == ReadResult.READY;
            };
        }
    }

    private static final class OfAgrona extends SharedBuffer {
        private final File file;

        OfAgrona(Path file) {
            this.file = file.toFile();
        }

        @Override
        Runnable writer() {
            BroadcastTransmitter transmitter = new BroadcastTransmitter(new UnsafeBuffer(
                    IoUtil.mapNewFile(file, (long) FILE_BYTES + BroadcastBufferDescriptor.TRAILER_LENGTH)));
            UnsafeBuffer source = new UnsafeBuffer(record.array());
            return () -> transmitter.transmit(1, source, 0, RECORD_BYTES);
        }

        @Override
        BooleanSupplier reader() {
            BroadcastReceiver receiver =
                    new BroadcastReceiver(new UnsafeBuffer(IoUtil.mapExistingFile(file, "broadcast")));
            return () -> {
                if (!receiver.receiveNext()) {
                    return false;
                }
                receiver.buffer().getBytes(receiver.offset(), record.array());
                return receiver.validate();
            };
        }
    }
}

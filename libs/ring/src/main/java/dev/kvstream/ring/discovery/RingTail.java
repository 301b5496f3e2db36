package dev.kvstream.ring.discovery;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.ReadResult;
import dev.kvstream.ring.RecordFilter;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingFormatException;
import dev.kvstream.ring.RingReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Follows one ring through all that can happen to it: being lapped, the writer's death and return, and a new file. It
 * never waits, and allocates nothing while the writer lives. For one thread.
 */
public final class RingTail implements AutoCloseable {
    private static final long CHECK_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

    /** What a poll found. */
    public enum Found {
        RECORD,
        /** Nothing new. */
        NOTHING,
        /** The records from {@link #firstLost} to {@link #lastLost} are gone, and it goes on after them. */
        GAP,
        /** Every record that the writer committed has been given. */
        WRITER_GONE,
        WRITER_BACK,
        /** The ring is of another epoch: what was read before may not be in the log. It goes on from the oldest record. */
        RESET
    }

    private final Path socket;
    private final String name;
    private final RecordFilter filter;
    private @Nullable WriterConnection writer;
    private Ring ring;
    private RingReader reader;
    private boolean goneUntold;
    private boolean justLapped;
    private long checkedNanos = System.nanoTime();
    private long firstLost;
    private long lastLost;

    /**
     * Starts at the oldest record. If no writer answers, it reads the file {@code NAME.ring} beside the socket.
     *
     * @param name {@code events} or {@code trace}
     */
    public RingTail(Path socket, String name, RecordFilter filter) throws IOException {
        this(socket, name, socket.resolveSibling(name + ".ring"), filter);
    }

    /** As above, with the file to read if no writer answers. */
    public RingTail(Path socket, String name, Path fileIfDead, RecordFilter filter) throws IOException {
        this.socket = socket;
        this.name = name;
        this.filter = filter;
        this.writer = tryConnect();
        this.goneUntold = writer == null;
        this.ring = Ring.open(writer == null ? fileIfDead : fileOf(writer));
        this.reader = ring.newReader();
    }

    /** The ring that is read now, for its names. */
    public Ring ring() {
        return ring;
    }

    /** For seeking, and for the payload of the record that was just found. */
    public RingReader reader() {
        return reader;
    }

    public boolean hasWriter() {
        return writer != null;
    }

    public long firstLost() {
        return firstLost;
    }

    public long lastLost() {
        return lastLost;
    }

    /** Throws {@link RingFormatException} if the ring is damaged. */
    public Found poll(Descriptor into) throws IOException {
        ReadResult result = reader.tryNext(into, filter);
        if (result == ReadResult.READY) {
            justLapped = false;
            return Found.RECORD;
        }
        if (result == ReadResult.GAP) {
            return passGap();
        }
        return goneUntold || System.nanoTime() - checkedNanos >= CHECK_NANOS ? checkWriter() : Found.NOTHING;
    }

    @Override
    public void close() throws IOException {
        if (writer != null) {
            writer.close();
        }
    }

    /** The oldest record is about to go too, so a reader that has just lost that race starts half way along. */
    private Found passGap() {
        long floor = ring.floorSeqno();
        firstLost = reader.position();
        reader.seek(Math.max(firstLost + 1, justLapped ? floor + (ring.headSeqno() - floor) / 2 : floor));
        lastLost = reader.position() - 1;
        justLapped = true;
        return Found.GAP;
    }

    private Found checkWriter() throws IOException {
        checkedNanos = System.nanoTime();
        reader.requireSoundPosition();
        if (goneUntold) {
            goneUntold = false;
            return Found.WRITER_GONE;
        }
        if (writer != null) {
            if (!writer.isWriterAlive()) {
                // It is told at the next poll that finds nothing, since the last commit may have come meanwhile.
                writer.close();
                writer = null;
                goneUntold = true;
            }
            return Found.NOTHING;
        }
        writer = tryConnect();
        return writer == null ? Found.NOTHING : moveTo(fileOf(writer));
    }

    private Found moveTo(Path file) throws IOException {
        if (ring.file().equals(file) && ring.isStillAtPath()) {
            return Found.WRITER_BACK;
        }
        long epoch = ring.epoch();
        long position = reader.position();
        ring = Ring.open(file);
        reader = ring.newReader();
        if (ring.epoch() != epoch) {
            return Found.RESET;
        }
        reader.seek(position);
        return Found.WRITER_BACK;
    }

    private @Nullable WriterConnection tryConnect() throws IOException {
        try {
            return WriterConnection.connect(socket);
        } catch (WriterConnection.RefusedException e) {
            throw e;
        } catch (IOException nobodyThere) {
            return null;
        }
    }

    private Path fileOf(WriterConnection connection) throws IOException {
        Path file = connection.rings().get(name);
        if (file == null) {
            connection.close();
            throw new IOException("The writer has no " + name + " ring, only "
                    + connection.rings().keySet());
        }
        return file;
    }
}

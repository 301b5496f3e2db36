package dev.kvstream.zmq.socket;

import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import zmq.Ctx;
import zmq.Mailbox;
import zmq.SocketBase;

/**
 * Mends the signal by which JeroMQ 0.6's threads wake one another. It writes to a pipe first, and counts the signal
 * afterwards. A thread that the write wakes on the writer's own core finds nothing counted, and spins for a whole time
 * slice while the writer waits to count it. This end of the pipe counts for the writer until the write returns.
 */
final class CountedSignal extends Pipe.SinkChannel {
    private final Pipe.SinkChannel pipe;
    private final AtomicLong count;

    private CountedSignal(Pipe.SinkChannel pipe, AtomicLong count) {
        super(pipe.provider());
        this.pipe = pipe;
        this.count = count;
    }

    /**
     * Fits one to a new socket's mailbox, and with a context's first socket to those of its threads too.
     * JeroMQ offers no way to them but reflection.
     */
    static void fitTo(SocketBase socket, boolean isFirst) {
        try {
            Ctx context = socket.getCtx();
            Object[] mailboxes = (Object[]) fieldOf(context, "slots").get(context);
            for (Object mailbox : isFirst ? Arrays.asList(mailboxes) : List.of(mailboxes[socket.getTid()])) {
                if (mailbox instanceof Mailbox) {
                    fit(fieldOf(mailbox, "signaler").get(mailbox));
                }
            }
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("This version of JeroMQ keeps its signals elsewhere", e);
        }
    }

    @Override
    public int write(ByteBuffer signal) throws IOException {
        count.incrementAndGet();
        try {
            return pipe.write(signal);
        } finally {
            count.decrementAndGet();
        }
    }

    @Override
    public long write(ByteBuffer[] signals, int offset, int length) throws IOException {
        return pipe.write(signals, offset, length);
    }

    @Override
    public long write(ByteBuffer[] signals) throws IOException {
        return pipe.write(signals);
    }

    @Override
    protected void implCloseSelectableChannel() throws IOException {
        pipe.close();
    }

    @Override
    protected void implConfigureBlocking(boolean block) throws IOException {
        pipe.configureBlocking(block);
    }

    private static void fit(Object signaler) throws ReflectiveOperationException {
        Field end = fieldOf(signaler, "w");
        if (!(end.get(signaler) instanceof CountedSignal)) {
            end.set(signaler, new CountedSignal((Pipe.SinkChannel) end.get(signaler), (AtomicLong)
                    fieldOf(signaler, "wcursor").get(signaler)));
        }
    }

    private static Field fieldOf(Object owner, String name) throws NoSuchFieldException {
        Field field = owner.getClass().getDeclaredField(name);
        field.setAccessible(true);
        return field;
    }
}

package dev.kvstream.zmq.live;

import java.lang.reflect.Field;
import java.util.Set;
import org.zeromq.ZMQ;
import zmq.SocketBase;
import zmq.pipe.Pipe;

/**
 * Bounds the queues of a PUB socket in bytes. ZMQ counts messages only, and 100,000 large batches behind one stalled
 * subscriber would exhaust the heap. So before each send, every queue's mark is set to the number of recent messages
 * that fit the limit. JeroMQ offers no way to its queues but reflection.
 */
final class SubscriberQueues {
    /** The socket's own mark. A queue reports progress each time that half of this has been sent. */
    static final int BASE_MESSAGES = 16;

    static final int INBOUND_MESSAGES = 1000;

    private static final int OVERHEAD_BYTES = 400;

    private final Set<?> pipes;
    private final RecentSizes recentSizes;

    SubscriberQueues(ZMQ.Socket socket, QueueLimit limit) {
        this.recentSizes = new RecentSizes(limit);
        try {
            Field field = SocketBase.class.getDeclaredField("pipes");
            field.setAccessible(true);
            this.pipes = (Set<?>) field.get(socket.base());
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("This version of JeroMQ keeps its queues elsewhere", e);
        }
    }

    void beforeSend(int payloadBytes) {
        int mark = Math.max(BASE_MESSAGES, recentSizes.add(payloadBytes + OVERHEAD_BYTES));
        for (Object pipe : pipes) {
            ((Pipe) pipe).setHwms(INBOUND_MESSAGES, mark);
        }
    }
}

package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.zeromq.SocketType;

/** The three frames of a live message: topic, sequence and batch. */
public final class LiveMessage {
    private static final int QUEUED_MESSAGES = 256;
    private static final int HEARTBEAT_MS = 5000;
    private static final int HEARTBEAT_TIMEOUT_MS = 20_000;

    private LiveMessage() {}

    /** A SUB socket for that topic, or for all. Heartbeats find a peer whose host has gone. */
    public static ZmqSocket newSubscriber(Zmq zmq, byte @Nullable [] topic) {
        ZmqSocket socket = new ZmqSocket(zmq, SocketType.SUB, Limits.MAX_PAYLOAD_BYTES);
        socket.options().setRcvHWM(QUEUED_MESSAGES);
        socket.options().setHeartbeatIvl(HEARTBEAT_MS);
        socket.options().setHeartbeatTimeout(HEARTBEAT_TIMEOUT_MS);
        socket.options().subscribe(topic == null ? new byte[0] : topic);
        return socket;
    }

    /** ZMQ matches topics by prefix, so the whole of it is compared here. */
    public static boolean isWanted(List<byte[]> frames, byte @Nullable [] topic) {
        return topic == null || (!frames.isEmpty() && Arrays.equals(frames.get(0), topic));
    }

    /** Hands a message's batch on, or counts it as bad. One that is bad is treated as if it had never come. */
    public static void read(List<byte[]> frames, FeedCounters counters, BiConsumer<Long, KvBatch> taker) {
        long sequence;
        KvBatch batch;
        try {
            if (frames.size() != 3) {
                throw new MalformedException("a message has 3 frames: topic, sequence and batch; got " + frames.size());
            }
            sequence = Frames.readSequence(frames.get(1));
            batch = KvBatch.scan(frames.get(2));
        } catch (MalformedException e) {
            counters.countBadMessage(String.valueOf(e.getMessage()));
            return;
        }
        taker.accept(sequence, batch);
    }
}

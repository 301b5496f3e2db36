package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import java.io.IOException;
import java.util.List;
import org.zeromq.SocketType;
import org.zeromq.ZFrame;
import org.zeromq.ZMQ;
import org.zeromq.ZMsg;

/** A router on the main ZMQ sockets, which asks for a replay after a jump or a silence, for as long as that takes. */
final class ZmqConsumer {
    private static final ZMQ.Context CONTEXT = ZMQ.context(1);
    private static final int PATIENCE_MS = 1000;

    private final String replayEndpoint;
    private final String stream;
    private final ZMQ.Socket live;
    private long expected;

    ZmqConsumer(Cluster cluster, int partition, String stream) {
        this.replayEndpoint = cluster.replayEndpoint(partition);
        this.stream = stream;
        this.live = open(SocketType.SUB, cluster.liveEndpoint(partition));
        live.subscribe(stream);
    }

    void read(Transcript transcript) throws IOException {
        List<byte[]> frames = receive(live);
        long sequence = frames.isEmpty() ? Long.MAX_VALUE : Frames.readSequence(frames.get(1));
        if (sequence == expected) {
            take(sequence, frames.get(2), transcript);
        } else if (sequence > expected) {
            replay(transcript);
        }
    }

    private void replay(Transcript transcript) throws IOException {
        try (ZMQ.Socket dealer = open(SocketType.DEALER, replayEndpoint)) {
            dealer.sendMore("");
            dealer.sendMore(Frames.sequence(expected));
            dealer.send(stream);
            for (List<byte[]> frames = receive(dealer); !frames.isEmpty(); frames = receive(dealer)) {
                ReplayReply reply = ReplayReply.parse(frames);
                if (reply.isEnd()) {
                    return;
                }
                take(reply.sequence(), reply.payload(), transcript);
            }
            throw new IOException("the replay socket does not answer");
        }
    }

    private void take(long sequence, byte[] payload, Transcript transcript) {
        if (sequence > expected) {
            transcript.add(List.of(new Seen.Notice(false, Seen.Notice.JUMP, expected, sequence - 1)));
        }
        for (KvCacheEvent event : KvBatch.scan(payload).decode()) {
            if (event instanceof BlockUpdateEvent update) {
                transcript.add(List.of(new Seen.Event(
                        StreamNames.roleOf(stream), Publishers.numberOf(update.mooncakeKey()), sequence)));
            } else if (event instanceof RemoveAllEvent || event instanceof AllBlocksCleared) {
                transcript.add(List.of(new Seen.Notice(true, "source_restart", 0, 0)));
            }
        }
        expected = sequence + 1;
    }

    private static ZMQ.Socket open(SocketType type, String endpoint) {
        ZMQ.Socket socket = CONTEXT.socket(type);
        socket.setLinger(0);
        socket.setReceiveTimeOut(PATIENCE_MS);
        socket.setHandshakeIvl(PATIENCE_MS);
        socket.connect(endpoint);
        return socket;
    }

    private static List<byte[]> receive(ZMQ.Socket socket) {
        ZMsg message = ZMsg.recvMsg(socket);
        return message == null
                ? List.of()
                : message.stream().map(ZFrame::getData).toList();
    }
}

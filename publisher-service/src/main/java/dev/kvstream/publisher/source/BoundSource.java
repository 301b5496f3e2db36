package dev.kvstream.publisher.source;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.api.v1.Source;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.Names;
import dev.kvstream.zmq.feed.LiveMessage;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A SUB socket that engines dial. Each topic is a stream of its own; the empty topic is the source's own stream. With
 * {@code split_ranks}, each rank is a stream under its topic's.
 */
final class BoundSource implements RunningSource {
    private final Zmq zmq;
    private final String stream;
    private final Endpoint endpoint;
    private final byte @Nullable [] onlyTopic;
    private final StreamFeeds feeds;
    private @Nullable ZmqSocket socket;
    private @Nullable String bindError;
    private int peers;
    private boolean everConnected;

    BoundSource(Zmq zmq, String stream, Source source, StreamFeeds feeds) {
        this.zmq = zmq;
        this.stream = stream;
        this.endpoint = Endpoint.parse("endpoint", source.getEndpoint());
        this.onlyTopic = source.hasTopic() ? source.getTopic().getBytes(UTF_8) : null;
        this.feeds = feeds;
        retry();
    }

    @Override
    public void retry() {
        if (socket != null) {
            return;
        }
        ZmqSocket opened = LiveMessage.newSubscriber(zmq, onlyTopic);
        opened.onMessage(this::onMessage);
        opened.onChange(this::onChange);
        try {
            opened.bind(endpoint, false);
            socket = opened;
            bindError = null;
        } catch (BindException e) {
            bindError = e.getMessage();
        }
    }

    @Override
    public @Nullable SourceReport report(String name) {
        if (socket == null) {
            return SourceReport.of(SourceReport.Phase.FAILED, bindError);
        }
        return feeds.report(name, peers > 0, everConnected);
    }

    @Override
    public Set<String> fedStreams() {
        return feeds.names();
    }

    @Override
    public void forget(String name) {
        feeds.forget(name);
    }

    @Override
    public void close() {
        if (socket != null) {
            socket.close();
        }
    }

    private void onChange(ZmqSocket.Change change) {
        if (change == ZmqSocket.Change.ACCEPTED) {
            peers++;
            everConnected = true;
        } else if (change == ZmqSocket.Change.DISCONNECTED) {
            peers--;
        } else if (change == ZmqSocket.Change.REFUSED) {
            peers--;
            feeds.socketCounters().countBadMessage("a peer sent a frame over 16 MiB, or broke the protocol");
        }
    }

    private void onMessage(List<byte[]> frames) {
        if (!LiveMessage.isWanted(frames, onlyTopic)) {
            return;
        }
        LiveMessage.read(frames, feeds.socketCounters(), (sequence, batch) -> {
            byte[] topic = frames.get(0);
            if (topic.length > Limits.MAX_NAME_BYTES) {
                feeds.socketCounters().countBadMessage("topic: " + topic.length + " bytes is over the limit of 255");
                return;
            }
            feeds.deliver(topic.length == 0 ? stream : stream + "/" + Names.fromTopic(topic), sequence, batch);
        });
    }
}

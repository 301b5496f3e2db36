package dev.kvstream.publisher.source;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.api.v1.Source;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.Names;
import dev.kvstream.zmq.feed.Feed;
import dev.kvstream.zmq.feed.FeedCounters;
import dev.kvstream.zmq.feed.FeedStart;
import dev.kvstream.zmq.feed.LiveMessage;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A SUB socket that engines dial. Each topic is a stream of its own; the empty topic is the source's own stream. */
final class BoundSource implements RunningSource {
    private record Topic(Feed feed, SourceSink sink) {}

    private final Zmq zmq;
    private final String stream;
    private final Endpoint endpoint;
    private final byte @Nullable [] onlyTopic;
    private final Discovery discovery;
    private final Function<String, SourceSink> sinks;
    private final Map<String, Topic> topics = new HashMap<>();
    private final FeedCounters ownCounters;
    private @Nullable ZmqSocket socket;
    private @Nullable String bindError;
    private int peers;
    private boolean everConnected;

    BoundSource(Zmq zmq, String stream, Source source, Discovery discovery, Function<String, SourceSink> sinks) {
        this.zmq = zmq;
        this.stream = stream;
        this.endpoint = Endpoint.parse("endpoint", source.getEndpoint());
        this.onlyTopic = source.hasTopic() ? source.getTopic().getBytes(UTF_8) : null;
        this.discovery = discovery;
        this.sinks = sinks;
        this.ownCounters = topicOf(stream).feed().counters();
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
        Topic topic = topicOf(name);
        return SourceReport.of(
                phaseOf(name, topic), topic.feed().counters(), topic.sink().unreadableEvents(), peers > 0);
    }

    /** Forgets a topic whose stream has ended, so that it starts afresh if it comes again. */
    void forget(String child) {
        topics.remove(child);
    }

    @Override
    public void close() {
        if (socket != null) {
            socket.close();
        }
    }

    private SourceReport.Phase phaseOf(String name, Topic topic) {
        boolean followed = topic.sink().start().kind() == FeedStart.Kind.RESUMED;
        if (peers == 0) {
            return everConnected || followed ? SourceReport.Phase.DISCONNECTED : SourceReport.Phase.NEVER_CONNECTED;
        }
        boolean onlyDiscovers = name.equals(stream) && !followed && topics.size() > 1;
        return onlyDiscovers ? SourceReport.Phase.DISCOVERING : SourceReport.Phase.CONNECTED;
    }

    private void onChange(ZmqSocket.Change change) {
        if (change == ZmqSocket.Change.ACCEPTED) {
            peers++;
            everConnected = true;
        } else if (change == ZmqSocket.Change.DISCONNECTED) {
            peers--;
        }
    }

    private void onMessage(List<byte[]> frames) {
        if (!LiveMessage.isWanted(frames, onlyTopic)) {
            return;
        }
        LiveMessage.read(frames, ownCounters, (sequence, batch) -> {
            byte[] topic = frames.get(0);
            if (topic.length > Limits.MAX_NAME_BYTES) {
                ownCounters.countBadMessage("topic: " + topic.length + " bytes is over the limit of 255");
                return;
            }
            String name = topic.length == 0 ? stream : stream + "/" + Names.fromTopic(topic);
            String problem = topics.containsKey(name) ? null : discovery.ensureChild(stream, name, null);
            if (problem == null) {
                topicOf(name).feed().onLive(sequence, batch);
            } else {
                ownCounters.countBadMessage(problem);
            }
        });
    }

    private Topic topicOf(String name) {
        return topics.computeIfAbsent(name, key -> {
            SourceSink sink = sinks.apply(name);
            Feed feed = Feed.withoutRepair(sink.start(), sink);
            sink.countIn(feed.counters());
            return new Topic(feed, sink);
        });
    }
}

package dev.kvstream.publisher.source;

import dev.kvstream.api.v1.Source;
import dev.kvstream.zmq.feed.DialledFeed;
import dev.kvstream.zmq.feed.FeedAddress;
import dev.kvstream.zmq.feed.FeedStart;
import dev.kvstream.zmq.feed.RepairLimits;
import dev.kvstream.zmq.socket.AddressGuard;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import org.jspecify.annotations.Nullable;

/** One engine that we dial. */
final class DialledSource implements RunningSource {
    private final String stream;
    private final SourceSink sink;
    private final boolean followedBefore;
    private final DialledFeed feed;

    DialledSource(Zmq zmq, String stream, Source source, AddressGuard guard, RepairLimits limits, SourceSink sink) {
        this.stream = stream;
        this.sink = sink;
        this.followedBefore = sink.start().kind() == FeedStart.Kind.RESUMED;
        FeedAddress address = new FeedAddress(
                Endpoint.parse("endpoint", source.getEndpoint()),
                source.getReplayEndpoint().isEmpty()
                        ? null
                        : Endpoint.parse("replay_endpoint", source.getReplayEndpoint()),
                source.hasTopic() ? source.getTopic() : null,
                null);
        this.feed = new DialledFeed(zmq, address, guard, sink.start(), limits, sink);
        sink.countIn(feed.counters());
    }

    @Override
    public @Nullable SourceReport report(String name) {
        return name.equals(stream)
                ? SourceReport.of(phase(), feed.counters(), sink.unreadableEvents(), feed.isConnected())
                : null;
    }

    @Override
    public void retry() {
        feed.reportDoubt();
    }

    @Override
    public void close() {
        feed.close();
    }

    private SourceReport.Phase phase() {
        if (feed.isConnected()) {
            return feed.isRepairing() ? SourceReport.Phase.REPAIRING : SourceReport.Phase.CONNECTED;
        }
        return followedBefore || feed.wasEverConnected()
                ? SourceReport.Phase.DISCONNECTED
                : SourceReport.Phase.NEVER_CONNECTED;
    }
}

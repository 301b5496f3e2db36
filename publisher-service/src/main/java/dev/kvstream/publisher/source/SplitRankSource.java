package dev.kvstream.publisher.source;

import dev.kvstream.api.v1.Source;
import dev.kvstream.zmq.feed.LiveSubscription;
import dev.kvstream.zmq.socket.AddressGuard;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.util.Set;

/** One socket that we dial, on which each data-parallel rank numbers its own batches. Each rank is a stream. */
final class SplitRankSource implements RunningSource {
    private final StreamFeeds feeds;
    private final LiveSubscription live;

    SplitRankSource(Zmq zmq, String stream, Source source, AddressGuard guard, StreamFeeds feeds) {
        this.feeds = feeds;
        this.live = new LiveSubscription(
                zmq,
                Endpoint.parse("endpoint", source.getEndpoint()),
                guard,
                source.hasTopic() ? source.getTopic() : null,
                feeds.socketCounters(),
                (sequence, batch) -> feeds.deliver(stream, sequence, batch));
    }

    @Override
    public SourceReport report(String name) {
        return feeds.report(name, live.isConnected(), live.wasEverConnected());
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
        live.close();
    }
}

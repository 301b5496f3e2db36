package dev.kvstream.zmq.feed;

import dev.kvstream.zmq.socket.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * Where a publisher is.
 *
 * @param topic the only topic to take; null takes all
 * @param stream the stream to name in replay requests, which only kvstream understands
 */
public record FeedAddress(
        Endpoint live,
        @Nullable Endpoint replay,
        @Nullable String topic,
        @Nullable String stream) {}

package dev.kvstream.log.state;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.StreamSettings;

/** Which topic a stream's batches carry. */
public final class Topics {
    private Topics() {}

    /** On the main sockets. */
    public static byte[] of(String stream, StreamSettings settings) {
        return (settings.hasTopic() ? settings.getTopic() : stream).getBytes(UTF_8);
    }

    /** On one of the stream's own outputs. */
    public static byte[] of(String stream, StreamSettings settings, Output output) {
        return output.hasTopic() ? output.getTopic().getBytes(UTF_8) : of(stream, settings);
    }
}

package dev.kvstream.testkit;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;

/** One libzmq socket. */
public final class PeerSocket implements AutoCloseable {
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    private final Libzmq libzmq;
    private final int handle;

    PeerSocket(Libzmq libzmq, int handle) {
        this.libzmq = libzmq;
        this.handle = handle;
    }

    /** Returns the real address. */
    public String bind(String endpoint) {
        return libzmq.call("bind", handle, endpoint).asText();
    }

    public PeerSocket connect(String endpoint) {
        libzmq.call("connect", handle, endpoint);
        return this;
    }

    public PeerSocket subscribe(String topic) {
        libzmq.call("subscribe", handle, topic);
        return this;
    }

    public PeerSocket send(byte[]... frames) {
        libzmq.call("send", handle, frames);
        return this;
    }

    /** The next message's frames; fails if none comes. */
    public List<byte[]> receive() {
        return receive(1).get(0);
    }

    /** Exactly that many messages; fails if they stop coming. */
    public List<List<byte[]>> receive(int count) {
        List<List<byte[]>> messages = new ArrayList<>();
        while (messages.size() < count) {
            List<List<byte[]>> more = poll(Math.min(1000, count - messages.size()), PATIENCE);
            if (more.isEmpty()) {
                throw new AssertionError("Only " + messages.size() + " of " + count + " messages came");
            }
            messages.addAll(more);
        }
        return messages;
    }

    /** Waits that long for a first message, and returns it with those that are there already. */
    public List<List<byte[]>> poll(int most, Duration wait) {
        return libzmq.call("receive", handle, most, wait.toMillis())
                .valueStream()
                .map(message -> message.valueStream()
                        .map(frame -> Base64.getDecoder().decode(frame.asText()))
                        .toList())
                .toList();
    }

    @Override
    public void close() {
        libzmq.call("close", handle);
    }
}

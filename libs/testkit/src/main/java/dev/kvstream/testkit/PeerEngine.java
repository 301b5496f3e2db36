package dev.kvstream.testkit;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;

/** An engine's sockets in libzmq: a publisher that can be made to lose batches, and optionally a replay socket. */
public final class PeerEngine implements AutoCloseable {
    private final Libzmq libzmq;
    private final PeerSocket live;
    private final String endpoint;
    private final int replayHandle;
    private String replayEndpoint = "";

    public PeerEngine(Libzmq libzmq, String endpoint) {
        this.libzmq = libzmq;
        this.live = libzmq.open("XPUB", Map.of("XPUB_VERBOSE", 1));
        this.endpoint = live.bind(endpoint);
        this.replayHandle = libzmq.newHandle();
    }

    /** Adds a replay socket that keeps the newest batches, and drops all replies to a request but the first few. */
    public PeerEngine withReplay(String at, String dialect, int keptBatches, int repliesPerRequest) {
        replayEndpoint = libzmq.call("open_replay", replayHandle, at, dialect, keptBatches, repliesPerRequest)
                .asText();
        return this;
    }

    public PeerEngine withReplay(String at) {
        return withReplay(at, "classic", 100_000, 100_000);
    }

    public String endpoint() {
        return endpoint;
    }

    /** Empty if it has none. */
    public String replayEndpoint() {
        return replayEndpoint;
    }

    /** Waits for the next subscription, after which what is published reaches that subscriber. */
    public PeerEngine awaitSubscriber() {
        List<byte[]> change = live.receive();
        return change.get(0)[0] == 1 ? this : awaitSubscriber();
    }

    public void publish(long sequence, byte[] payload) {
        lose(sequence, payload);
        sendRaw(new byte[0], ByteBuffer.allocate(Long.BYTES).putLong(sequence).array(), payload);
    }

    /** A batch that reaches only the replay buffer. */
    public void lose(long sequence, byte[] payload) {
        if (!replayEndpoint.isEmpty()) {
            libzmq.call("buffer", replayHandle, sequence, payload);
        }
    }

    public void sendRaw(byte[]... frames) {
        live.send(frames);
    }

    public void pauseReplay(boolean paused) {
        libzmq.call("pause", replayHandle, paused);
    }

    @Override
    public void close() {
        libzmq.call("close", replayHandle);
        live.close();
    }
}

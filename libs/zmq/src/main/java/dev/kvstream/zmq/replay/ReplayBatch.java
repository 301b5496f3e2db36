package dev.kvstream.zmq.replay;

/** A batch as a replay socket sends it. Its arrays are shared. */
public final class ReplayBatch {
    private final byte[] topic;
    private final long sequence;
    private final byte[] payload;

    public ReplayBatch(byte[] topic, long sequence, byte[] payload) {
        this.topic = topic;
        this.sequence = sequence;
        this.payload = payload;
    }

    public byte[] topic() {
        return topic;
    }

    public long sequence() {
        return sequence;
    }

    public byte[] payload() {
        return payload;
    }
}

package dev.kvstream.protocol.wire;

import dev.kvstream.protocol.MalformedException;
import java.util.List;

/** One reply of a replay socket, in whichever dialect. */
public final class ReplayReply {
    private final long sequence;
    private final byte[] payload;

    private ReplayReply(long sequence, byte[] payload) {
        this.sequence = sequence;
        this.payload = payload;
    }

    /** Reads the frames that a DEALER got, or throws {@link MalformedException}. */
    public static ReplayReply parse(List<byte[]> frames) {
        if (frames.size() < 3 || frames.size() > 4 || frames.get(0).length > 0) {
            throw new MalformedException("a replay reply has 3 or 4 frames, the first empty; got " + frames.size());
        }
        byte[] number = frames.get(frames.size() - 2);
        byte[] payload = frames.get(frames.size() - 1);
        boolean end = Frames.isEnd(number) || Frames.isEnd(payload);
        return new ReplayReply(end ? Frames.END : Frames.readSequence(number), payload);
    }

    public boolean isEnd() {
        return sequence == Frames.END;
    }

    public long sequence() {
        return sequence;
    }

    public byte[] payload() {
        return payload;
    }
}

package dev.kvstream.protocol.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.MalformedException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A request on a replay socket, {@code [client id?, "", start, stream?]}, and the frames that answer it. */
public final class ReplayRequest {
    private static final byte[] EMPTY = new byte[0];

    private final byte @Nullable [] clientId;
    private final long start;
    private final @Nullable String stream;

    private ReplayRequest(byte @Nullable [] clientId, long start, @Nullable String stream) {
        this.clientId = clientId;
        this.start = start;
        this.stream = stream;
    }

    /** What a DEALER sends. Only kvstream understands a stream's name. */
    public static List<byte[]> frames(long start, @Nullable String stream) {
        byte[] from = Frames.sequence(start);
        return stream == null ? List.of(EMPTY, from) : List.of(EMPTY, from, stream.getBytes(UTF_8));
    }

    /** Reads what a DEALER sent, or throws {@link MalformedException}. */
    public static ReplayRequest parse(List<byte[]> frames) {
        int delimiter = !frames.isEmpty() && frames.get(0).length > 0 ? 1 : 0;
        int arguments = frames.size() - delimiter - 1;
        if (arguments < 1 || arguments > 2 || frames.get(delimiter).length > 0) {
            throw new MalformedException("a replay request is an empty frame, a start, and optionally a stream");
        }
        long start = Frames.readSequence(frames.get(delimiter + 1));
        String stream = arguments == 2 ? new String(frames.get(delimiter + 2), UTF_8) : null;
        return new ReplayRequest(delimiter == 1 ? frames.get(0) : null, start, stream);
    }

    /** The first sequence wanted. */
    public long start() {
        return start;
    }

    public @Nullable String stream() {
        return stream;
    }

    /** A request with a client id is in the form of Mooncake's guide, and is answered so in every dialect. */
    public List<byte[]> batch(ReplayDialect dialect, byte[] topic, long sequence, byte[] payload) {
        byte[] number = Frames.sequence(sequence);
        if (clientId != null) {
            return List.of(clientId, EMPTY, number, payload);
        }
        return dialect == ReplayDialect.TOPIC
                ? List.of(EMPTY, topic, number, payload)
                : List.of(EMPTY, number, payload);
    }

    public List<byte[]> end(ReplayDialect dialect) {
        byte[] end = Frames.sequence(Frames.END);
        if (clientId != null) {
            return List.of(clientId, EMPTY, end, end);
        }
        return switch (dialect) {
            case CLASSIC -> List.of(EMPTY, end, EMPTY);
            case TOPIC -> List.of(EMPTY, EMPTY, end, EMPTY);
            case PAYLOAD_MARKER -> List.of(EMPTY, EMPTY, end);
        };
    }
}

package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.gateway.position.TimeParser;
import dev.kvstream.protocol.MalformedException;
import org.jspecify.annotations.Nullable;

/**
 * Where a read starts.
 *
 * @param start what each partition is asked, unless there is a cursor
 * @param firstSequence the first batch wanted of each stream, where the start says so
 */
record StartPosition(
        ResolveRequest start,
        @Nullable Cursor cursor,
        @Nullable Long firstSequence,
        boolean snapshot) {
    static final StartPosition LATEST =
            new StartPosition(ResolveRequest.newBuilder().setLatest(true).build(), null, null, false);
    static final StartPosition SNAPSHOT = new StartPosition(LATEST.start, null, null, true);

    static StartPosition parse(ReadRequest request, String otherwise) {
        if (!request.hasFromSequence()) {
            return parse("from", request.getFrom().isEmpty() ? otherwise : request.getFrom());
        }
        if (request.getStreamsCount() != 1 || !request.getFrom().isEmpty()) {
            throw new MalformedException("from_sequence: it needs exactly one stream, and takes the place of from");
        }
        StreamSequence batch = StreamSequence.newBuilder()
                .setStream(request.getStreams(0))
                .setSequence(request.getFromSequence())
                .build();
        return new StartPosition(
                ResolveRequest.newBuilder().setBatch(batch).build(), null, request.getFromSequence(), false);
    }

    static StartPosition parse(String field, String text) {
        return switch (text) {
            case "earliest" ->
                new StartPosition(ResolveRequest.newBuilder().setEarliest(true).build(), null, 0L, false);
            case "latest" -> LATEST;
            case "snapshot" -> SNAPSHOT;
            default ->
                TimeParser.looksLikeOne(text) ? at(TimeParser.parse(field, text)) : after(parseCursor(field, text));
        };
    }

    static StartPosition at(long timeNanos) {
        return new StartPosition(
                ResolveRequest.newBuilder().setTimeNanos(timeNanos).build(), null, null, false);
    }

    static StartPosition after(Cursor cursor) {
        return new StartPosition(ResolveRequest.getDefaultInstance(), cursor, null, false);
    }

    ResolveRequest.Builder in(int partition) {
        if (cursor == null) {
            return start.toBuilder();
        }
        Position position = cursor.positions().getOrDefault(partition, Position.getDefaultInstance());
        return Cursor.isPending(position)
                ? start.toBuilder().setTimeNanos(position.getSeqno())
                : start.toBuilder().setPosition(position);
    }

    /** Whether the consumer will not see the partition's system events before its start, and has not seen them. */
    boolean isLate(int partition) {
        ResolveRequest.Builder request = in(partition);
        return !request.hasPosition() && !request.hasEarliest();
    }

    private static Cursor parseCursor(String field, String text) {
        try {
            return Cursor.decode(field, text);
        } catch (MalformedException e) {
            throw new MalformedException(
                    e.getMessage()
                            + ". Give earliest, latest, snapshot, an ISO 8601 time, or a cursor as it was given to you",
                    e);
        }
    }
}

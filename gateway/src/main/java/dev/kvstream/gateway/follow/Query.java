package dev.kvstream.gateway.follow;

import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.access.Right;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.util.List;
import java.util.Set;

/** What a consumer wants to read, checked. Its factories throw {@link MalformedException} if the request is wrong. */
public final class Query {
    private static final int MAX_NAMES = 256;
    private static final int DEFAULT_PAGE = 100;
    private static final int MAX_PAGE = 10_000;

    final ReadRequest request;
    final Caller caller;
    final StartPosition from;
    final Selection selection;

    /** The most records after any snapshot. */
    final long limit;

    private Query(ReadRequest request, Caller caller, StartPosition from, long limit) {
        this.request = request;
        this.caller = caller;
        this.from = from;
        this.limit = limit;
        request.getStreamsList().forEach(Names::checkStream);
        if (!request.getSubscriberId().isEmpty()) {
            caller.require(Right.READ);
        }
        boolean ownOnly = !request.getSubscriberId().isEmpty() && !request.getPromiscuous();
        this.selection = new Selection(
                bounded("stream", request.getStreamsList()),
                new EventFilter(
                        bounded("type", request.getTypesList()),
                        bounded("model", request.getModelsList()),
                        !caller.has(Right.READ)),
                caller.tenancy(request.getScopesList(), request.getCollectionsList()),
                ownOnly ? caller.user() : null);
    }

    public static Query toFollow(ReadRequest request, Caller caller) {
        refuseIf(!request.getBefore().isEmpty(), "before: it is for pages");
        refuseIf(request.hasSample() && request.getSample() < 1, "sample: must be 1 or more");
        refuseIf(
                !request.getSubscriberId().isEmpty()
                        && (request.getStreamsCount() != 1 || request.hasFromSequence() || request.hasSample()),
                "subscriber_id: it needs exactly one stream, and goes with neither from_sequence nor sample");
        return new Query(
                request,
                caller,
                StartPosition.parse(request, "latest"),
                request.hasLimit() ? limit(request, Integer.MAX_VALUE) : Long.MAX_VALUE);
    }

    public static Query toSnapshot(ReadRequest request, Caller caller) {
        refuseIf(!request.getSubscriberId().isEmpty(), "subscriber_id: it is for a follow");
        return new Query(request, caller, StartPosition.SNAPSHOT, 0);
    }

    public static Query toPage(ReadRequest request, Caller caller) {
        refuseIf(
                !request.getSubscriberId().isEmpty() || request.hasSample(),
                "subscriber_id and sample: they are for a follow");
        boolean backwards = !request.getBefore().isEmpty();
        refuseIf(
                backwards && (request.hasFromSequence() || !request.getFrom().isEmpty()),
                "before: it takes the place of from");
        StartPosition from = backwards
                ? StartPosition.parse("before", request.getBefore())
                : StartPosition.parse(request, "earliest");
        refuseIf(from.snapshot(), "from: a snapshot is followed, or fetched from /streams/STREAM/snapshot");
        return new Query(request, caller, from, request.hasLimit() ? limit(request, MAX_PAGE) : DEFAULT_PAGE);
    }

    List<String> streams() {
        return request.getStreamsList();
    }

    private static long limit(ReadRequest request, int max) {
        refuseIf(request.getLimit() < 1 || request.getLimit() > max, "limit: must be from 1 to " + max);
        return request.getLimit();
    }

    private static Set<String> bounded(String field, List<String> names) {
        refuseIf(names.size() > MAX_NAMES, field + ": " + names.size() + " values is over the limit of " + MAX_NAMES);
        return Set.copyOf(names);
    }

    private static void refuseIf(boolean wrong, String fault) {
        if (wrong) {
            throw new MalformedException(fault);
        }
    }
}

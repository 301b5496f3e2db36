package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.access.Caller;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** Gives the simulation the gateway's real reader, whose classes belong to this package. */
public final class GatewayReads {
    private GatewayReads() {}

    /** What the caller is sent when it follows one partition from its earliest record to its head. */
    public static List<Item> follow(
            Caller caller, ReadRequest.Builder request, Function<LogReadRequest, LogReadResponse> replay) {
        Query query = Query.toFollow(request.setFrom("earliest").build(), caller);
        PartitionReader reader = new PartitionReader(0, new ReadProgress(query), null, () -> Integer.MAX_VALUE);
        List<Item> items = new ArrayList<>(reader.start(ResolveResponse.getDefaultInstance()));
        LogPage page;
        do {
            page = new LogPage(0, replay.apply(reader.nextRead()));
            reader.advance(page).forEach(delivery -> items.add(delivery.item()));
        } while (!page.reachesHead());
        return items;
    }
}

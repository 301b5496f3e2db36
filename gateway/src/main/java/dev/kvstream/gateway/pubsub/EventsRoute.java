package dev.kvstream.gateway.pubsub;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.FoundEvents;
import dev.kvstream.gateway.backend.Backend;

/** {@code GET /events}: a page of the stored CloudEvents, with a {@code Link} header if there are more. */
final class EventsRoute {
    private final Backend backend;

    EventsRoute(Backend backend) {
        this.backend = backend;
    }

    void handle(PubSubCall call) {
        EventQuery query = EventParameters.parse(call.parameters())
                .setPrincipal(call.caller.principal())
                .build();
        call.thenUnlessHungUp(Backend.ask(backend.pubSub()::findEvents, query), found -> {
            if (found.getMore()) {
                String next = EventParameters.nextPage(
                        call.context.normalizedPath(), call.parameters(), found.getNextSeqnosMap());
                call.context.response().putHeader("Link", "<" + next + ">; rel=\"next\"");
            }
            call.answer(arrayOf(found), sent -> {});
        });
    }

    private static byte[] arrayOf(FoundEvents found) {
        int eventBytes = found.getJsonList().stream().mapToInt(ByteString::size).sum();
        byte[] json = new byte[eventBytes + Math.max(0, found.getJsonCount() - 1) + 2];
        int length = 0;
        for (ByteString event : found.getJsonList()) {
            json[length++] = ',';
            event.copyTo(json, length);
            length += event.size();
        }
        json[0] = '[';
        json[json.length - 1] = ']';
        return json;
    }
}

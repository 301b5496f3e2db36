package dev.kvstream.gateway.pubsub;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.PopRequest;
import dev.kvstream.api.internal.Settlement;
import dev.kvstream.api.internal.WorkItem;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.WriteCalls;
import dev.kvstream.gateway.http.RequestBodyReader;
import dev.kvstream.gateway.json.CloudEventJson;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.CloudEvents;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.TimeUnit;

/** {@code POST /push/LIST} and {@code GET /pop/LIST}. Lists belong to the default scope. */
final class WorkListRoutes {
    private static final int MAX_ITEM_BYTES = 1 << 20;
    private static final Duration WAIT = Duration.ofSeconds(30);

    /** Within the time for which history keeps a claim. */
    private static final Duration SETTLE_LIMIT = Duration.ofSeconds(25);

    private final Backend backend;
    private final RequestBodyReader bodies;

    WorkListRoutes(Backend backend, RequestBodyReader bodies) {
        this.backend = backend;
        this.bodies = bodies;
    }

    void push(PubSubCall call) {
        String list = listOf(call);
        call.answerWith(bodies.read(call.context, body -> {
                    ByteString payload = CloudEventJson.ofPush(body, call.caller.user());
                    if (payload.size() > MAX_ITEM_BYTES) {
                        throw new RefusedException(
                                ErrorCode.OUT_OF_RANGE, "body: a work list's item has at most 1 MiB");
                    }
                    ByteString event = CloudEvents.complete(
                            UUID.randomUUID().toString(),
                            TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis()),
                            null,
                            payload);
                    return WorkItem.newBuilder()
                            .setList(list)
                            .setEventBytes(event)
                            .build();
                })
                .thenCompose(item -> WriteCalls.toHistory(backend.pubSub()::push, item))
                .thenApply(done -> PubSubCall.NULL));
    }

    /** It waits until there is an item, the caller hangs up, or the token expires. */
    void pop(PubSubCall call) {
        String list = listOf(call);
        call.caller.requireUnexpired();
        long leftMs = Math.max(0, call.caller.expiresMs() - System.currentTimeMillis());
        PopRequest request = PopRequest.newBuilder()
                .setList(list)
                .setWaitMs((int) Math.min(leftMs, WAIT.toMillis()))
                .build();
        call.thenUnlessHungUp(Backend.ask(backend.pubSub(WAIT)::pop, request), item -> {
            if (!item.getClaim().isEmpty()) {
                call.answer(item.getEventBytes().toByteArray(), sent -> settle(item, sent));
            } else if (!call.hasHungUp()) {
                pop(call);
            }
        });
    }

    private void settle(WorkItem item, boolean taken) {
        Settlement settlement = Settlement.newBuilder()
                .setList(item.getList())
                .setClaim(item.getClaim())
                .setTaken(taken)
                .build();
        var unused = Futures.retry(SETTLE_LIMIT, () -> Calls.call(backend.pubSub()::settle, settlement));
    }

    private static String listOf(PubSubCall call) {
        call.caller.requireScope(Manifests.DEFAULT_NAME);
        return Names.check("list", call.subject());
    }
}

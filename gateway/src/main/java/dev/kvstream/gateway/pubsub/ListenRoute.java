package dev.kvstream.gateway.pubsub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.Heard;
import dev.kvstream.api.internal.ListenRequest;
import dev.kvstream.api.internal.SubscriptionMark;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.follow.Item;
import dev.kvstream.gateway.http.QueryParameters;
import dev.kvstream.gateway.json.CloudEventJson;
import dev.kvstream.gateway.json.ItemJson;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.gateway.subscriber.SubscriberService;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import dev.kvstream.service.Futures;
import dev.kvstream.service.grpc.Calls;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.TimeUnit;

/** {@code GET /listen/ID}: the next event, as a CloudEvent in a string. */
final class ListenRoute {
    private static final byte[] BEEP = "\"BEEP\"".getBytes(UTF_8);
    private static final Duration CONFIRM_LIMIT = Duration.ofSeconds(2);

    private final Backend backend;
    private final Duration wait;

    ListenRoute(Backend backend, Duration wait) {
        this.backend = backend;
        this.wait = wait;
    }

    void handle(PubSubCall call) {
        SubscriptionRef subscription =
                SubscriberService.refTo(call.caller, QueryParameters.number("id", call.subject()));
        long waitMs = Math.min(wait.toMillis(), Math.max(0, call.caller.expiresMs() - System.currentTimeMillis()));
        ListenRequest.Builder request =
                ListenRequest.newBuilder().setSubscription(subscription).setWaitMs((int) waitMs);
        call.parameters().only("ack").number("ack").ifPresent(request::setAck);
        call.thenUnlessHungUp(
                Backend.ask(backend.pubSub(wait)::listen, request.build()),
                heard -> call.answer(message(heard), sent -> {
                    if (sent && !request.hasAck() && heard.getEventCase() != Heard.EventCase.EVENT_NOT_SET) {
                        SubscriptionMark mark = SubscriptionMark.newBuilder()
                                .setSubscription(subscription)
                                .setSeqno(heard.getSequenceId())
                                .build();
                        // If this does not get through, the event comes again.
                        var unused = Futures.retry(CONFIRM_LIMIT, () -> Calls.call(backend.pubSub()::confirm, mark));
                    }
                }));
    }

    private static byte[] message(Heard heard) {
        return Json.write(out -> {
            out.writeStartObject();
            out.writeStringField("type", "message");
            out.writeNullField("pattern");
            out.writeStringField("channel", heard.getChannel());
            out.writeStringField("data", cloudEventOf(heard).toStringUtf8());
            out.writeEndObject();
        });
    }

    /** A batch or a notice is the data of an event of our own, whose id is as fixed as any. */
    private static ByteString cloudEventOf(Heard heard) {

        long nowNanos = TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
        if (heard.getEventCase() == Heard.EventCase.EVENT_NOT_SET) {
            return CloudEvents.complete(
                    UUID.randomUUID().toString(),
                    nowNanos,
                    null,
                    CloudEventJson.of("dev.kvstream.beep", CloudEvents.DEFAULT_SOURCE, BEEP));
        }
        int partition = heard.getPartition();
        if (heard.hasGap()) {
            return wrap(
                    Item.of(partition, heard.getGap()),
                    CloudEvents.idOf(partition, heard.getSequenceId(), 0),
                    nowNanos,
                    heard.getSequenceId());
        }
        Frame record = ByteStrings.framesOf(heard.getFrame()).get(0);
        return record.type() == RecordType.CLOUD_EVENT
                ? CloudEvents.render(partition, record)
                : wrap(
                        requireNonNull(Item.of(partition, record, heard.getModel())),
                        CloudEvents.idOf(partition, record.seqno(), record.timeNanos()),
                        record.timeNanos(),
                        record.seqno());
    }

    private static ByteString wrap(Item item, String id, long timeNanos, long sequenceId) {
        return CloudEvents.complete(
                id,
                timeNanos,
                sequenceId,
                CloudEventJson.of("dev.kvstream." + item.kind(), CloudEvents.DEFAULT_SOURCE, ItemJson.of(item)));
    }
}

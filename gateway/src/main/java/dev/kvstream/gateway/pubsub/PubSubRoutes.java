package dev.kvstream.gateway.pubsub;

import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.http.QueryParameters;
import dev.kvstream.gateway.http.RequestBodyReader;
import dev.kvstream.gateway.json.CloudEventJson;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.gateway.json.MessageJson;
import dev.kvstream.gateway.publish.PublishService;
import dev.kvstream.gateway.subscriber.SubscriberService;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.CloudEvents;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.Router;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.util.Objects;
import java.util.function.Consumer;

/** KernelCI's event API, at the root, under {@code /latest} and under {@code /v0}. */
@Singleton
final class PubSubRoutes {
    private static final String VERSIONS = "(?:/latest|/v0)?/";
    private static final String SUBJECT = "/(?<subject>.+)";

    private final Backend backend;
    private final SubscriberService subscribers;
    private final PublishService publishes;
    private final RequestBodyReader bodies;
    private final ListenRoute listen;
    private final WorkListRoutes lists;
    private final EventsRoute events;

    PubSubRoutes(
            Backend backend,
            SubscriberService subscribers,
            PublishService publishes,
            RequestBodyReader bodies,
            GatewayConfig config) {
        this.backend = backend;
        this.subscribers = subscribers;
        this.publishes = publishes;
        this.bodies = bodies;
        this.listen = new ListenRoute(backend, config.listenTimeout());
        this.lists = new WorkListRoutes(backend, bodies);
        this.events = new EventsRoute(backend);
    }

    void register(@Observes Router router) {
        add(router, HttpMethod.POST, "subscribe" + SUBJECT, this::subscribe);
        add(router, HttpMethod.POST, "unsubscribe" + SUBJECT, this::unsubscribe);
        add(router, HttpMethod.GET, "listen" + SUBJECT, listen::handle);
        add(router, HttpMethod.POST, "publish" + SUBJECT, this::publish);
        add(router, HttpMethod.POST, "push" + SUBJECT, lists::push);
        add(router, HttpMethod.GET, "pop" + SUBJECT, lists::pop);
        add(router, HttpMethod.GET, "events", events::handle);
        add(router, HttpMethod.GET, "stats/subscriptions", this::subscriptions);
    }

    private static void add(Router router, HttpMethod method, String path, Consumer<PubSubCall> handler) {
        router.routeWithRegex(method, VERSIONS + path).handler(context -> {
            PubSubCall call = new PubSubCall(context);
            call.guard(() -> handler.accept(call));
        });
    }

    private void subscribe(PubSubCall call) {
        QueryParameters parameters = call.parameters().only("subscriber_id", "promisc", "from");
        call.answerWith(subscribers
                .subscribe(
                        call.caller,
                        call.subject(),
                        parameters.single("subscriber_id"),
                        parameters.flag("promisc"),
                        parameters.single("from"))
                .thenApply(subscribed -> MessageJson.write(subscribed.getSubscription())));
    }

    private void unsubscribe(PubSubCall call) {
        call.answerWith(subscribers
                .unsubscribe(call.caller, QueryParameters.number("id", call.subject()))
                .thenApply(done -> PubSubCall.NULL));
    }

    private void publish(PubSubCall call) {
        String key = Objects.requireNonNullElse(call.context.request().getHeader("Idempotency-Key"), "");
        call.answerWith(bodies.read(
                        call.context,
                        body -> PublishService.prepare(
                                        call.caller, Names.check("channel", call.subject()), Ack.ACK_STORED, key)
                                .addCloudEvents(CloudEventJson.ofPublish(body, call.caller.user()))
                                .build())
                .thenCompose(publishes::publish)
                .thenApply(receipt -> PubSubCall.NULL));
    }

    private void subscriptions(PubSubCall call) {
        call.answerWith(Backend.ask(backend.pubSub()::listSubscriptions, call.caller.principal())
                .thenApply(all -> Json.write(out -> {
                    out.writeStartArray();
                    for (SubscriptionState state : all.getStatesList()) {
                        out.writeStartObject();
                        out.writeNumberField("id", state.getIds(state.getIdsCount() - 1));
                        out.writeStringField("channel", state.getChannel());
                        out.writeStringField("user", state.getUser());
                        out.writeBooleanField("promiscuous", state.getPromiscuous());
                        out.writeStringField("created", CloudEvents.timeOfMillis(state.getCreatedMs()));
                        out.writeStringField("last_poll", CloudEvents.timeOfMillis(state.getLastPollMs()));
                        out.writeEndObject();
                    }
                    out.writeEndArray();
                })));
    }
}

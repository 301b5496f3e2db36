package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.AcknowledgeRequest;
import dev.kvstream.api.v1.ListSubscribersRequest;
import dev.kvstream.api.v1.MoveSubscriberRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.json.MessageJson;
import dev.kvstream.gateway.subscriber.SubscriberService;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import jakarta.ws.rs.DELETE;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.PUT;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.core.Response;
import java.util.Set;

/** Acknowledging for those who follow as a subscriber, and what admins do with subscribers. */
@Path("/api/v1")
public class SubscribersResource {
    private final SubscriberService subscribers;
    private final RequestBodyReader bodies;

    SubscribersResource(SubscriberService subscribers, RequestBodyReader bodies) {
        this.subscribers = subscribers;
        this.bodies = bodies;
    }

    @POST
    @Path("subscriptions/{id}/ack")
    public Uni<Response> acknowledge(@PathParam("id") String id, RoutingContext context) {
        QueryParameters.requireNone(context.request());
        Caller caller = Caller.current();
        return Responses.none(bodies.read(
                        context,
                        body -> MessageJson.read(body, AcknowledgeRequest.newBuilder(), Set.of("subscription_id")))
                .thenCompose(request -> subscribers.acknowledge(
                        caller,
                        request.setSubscriptionId(QueryParameters.number("id", id))
                                .build())));
    }

    @GET
    @Path("subscribers")
    public Uni<Response> list(HttpServerRequest request) {
        QueryParameters parameters = new QueryParameters(request).only("after", "limit");
        return Responses.message(subscribers.list(
                Caller.current(),
                ListSubscribersRequest.newBuilder()
                        .setAfter(parameters.single("after"))
                        .setLimit(parameters.count("limit").orElse(0))
                        .build()));
    }

    @PUT
    @Path("subscribers/{name: .+}")
    public Uni<Response> move(@PathParam("name") String name, RoutingContext context) {
        QueryParameters.requireNone(context.request());
        Caller caller = Caller.current();
        return Responses.message(bodies.read(
                        context,
                        body -> MessageJson.read(body, MoveSubscriberRequest.newBuilder(), Set.of("subscriber_id")))
                .thenCompose(request ->
                        subscribers.move(caller, request.setSubscriberId(name).build())));
    }

    @DELETE
    @Path("subscribers/{name: .+}")
    public Uni<Response> delete(@PathParam("name") String name, HttpServerRequest request) {
        QueryParameters.requireNone(request);
        return Responses.none(subscribers.delete(Caller.current(), name));
    }
}

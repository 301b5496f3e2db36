package dev.kvstream.system.access;

import static dev.kvstream.system.access.OwnerData.CLOUD_EVENT;
import static dev.kvstream.system.access.OwnerData.KEY;
import static dev.kvstream.system.access.OwnerData.LIST;
import static dev.kvstream.system.access.OwnerData.MODEL;
import static dev.kvstream.system.access.OwnerData.SALT;
import static dev.kvstream.system.access.OwnerData.SCOPE;
import static dev.kvstream.system.access.OwnerData.SPARE_STREAM;
import static dev.kvstream.system.access.OwnerData.STREAM;
import static dev.kvstream.system.access.OwnerData.SUBSCRIBER;
import static dev.kvstream.system.access.OwnerData.TOKENS;
import static dev.kvstream.system.access.Rule.Needs.ADMIN;
import static dev.kvstream.system.access.Rule.Needs.NOTHING;
import static dev.kvstream.system.access.Rule.Needs.OBSERVE;
import static dev.kvstream.system.access.Rule.Needs.PUBLISH;
import static dev.kvstream.system.access.Rule.Needs.READ;
import static dev.kvstream.system.access.Rule.OtherTenant.FILTERED;
import static dev.kvstream.system.access.Rule.OtherTenant.FORBIDDEN;
import static dev.kvstream.system.access.Rule.OtherTenant.NOT_FOUND;
import static dev.kvstream.system.access.Rule.OtherTenant.NO_TENANT;

import dev.kvstream.system.support.Events;
import java.util.List;
import java.util.stream.Stream;

/** The rows for the HTTP and SSE routes. */
final class HttpRules {
    private static final String EVENTS = "GET /api/v1/events";
    private static final String BOOKMARK = "\"kind\":\"bookmark\"";

    private HttpRules() {}

    static List<Rule> all() {
        return Stream.of(streams(), reads(), subscribers(), pubSub(""), pubSub("/latest"), pubSub("/v0"), others())
                .flatMap(List::stream)
                .toList();
    }

    private static List<Rule> streams() {
        String path = "/api/v1/streams/{stream}";
        return List.of(
                route("GET /api/v1/streams", OBSERVE, FILTERED, "", "").shows(STREAM),
                route("GET " + path, OBSERVE, NOT_FOUND, "", "").shows(MODEL),
                route("PUT " + path, ADMIN, FORBIDDEN, "", "{'model':'" + MODEL + "','semantics':{'clear':'gpu'}}")
                        .shows("gpu"),
                route("PATCH " + path, ADMIN, NOT_FOUND, "", "{'semantics':{'repeated_stores':'ignore'}}")
                        .shows("ignore"),
                Rule.of(
                                "DELETE " + path,
                                ADMIN,
                                NOT_FOUND,
                                (client, data) -> client.http("DELETE", "/api/v1/streams/" + SPARE_STREAM, ""))
                        .after(OwnerData::putSpareStream),
                route("POST " + path + "/events", PUBLISH, FORBIDDEN, "", Events.update("published"))
                        .shows("cursor"),
                route("GET /api/v1/manifest", OBSERVE, FILTERED, "", "").shows(SCOPE),
                putManifest(""),
                putManifest("?dry_run=true"));
    }

    private static Rule putManifest(String query) {
        return Rule.of(
                        "PUT /api/v1/manifest",
                        ADMIN,
                        NO_TENANT,
                        (client, data) -> client.http("PUT", "/api/v1/manifest" + query, "%s", data.nextManifest()))
                .variant(query)
                .shows(SCOPE);
    }

    private static List<Rule> reads() {
        String match = "{'model':'" + MODEL + "','token_ids':" + TOKENS + ",'cache_salt':'" + SALT + "'}";
        return List.of(
                route(EVENTS, OBSERVE, FILTERED, "?from={start}", "").shows(KEY),
                route(EVENTS, OBSERVE, FILTERED, "?before=latest", "").shows(STREAM),
                route(EVENTS, OBSERVE, NOT_FOUND, "?from={start}&stream=" + STREAM, "")
                        .shows(KEY),
                route(EVENTS, OBSERVE, FORBIDDEN, "?before=latest&scope=" + SCOPE, "")
                        .shows(KEY),
                route(EVENTS, OBSERVE, FORBIDDEN, "?before=latest&collection=" + SCOPE + ".c", "")
                        .shows(KEY),
                Rule.of(
                                EVENTS,
                                OBSERVE,
                                NOT_FOUND,
                                (client, data) -> client.follow("from=earliest&stream=" + STREAM, KEY))
                        .variant("SSE of one stream")
                        .shows(KEY),
                Rule.of(EVENTS, OBSERVE, FILTERED, (client, data) -> client.follow("from=snapshot", BOOKMARK))
                        .variant("SSE from a snapshot")
                        .shows(KEY),
                Rule.of(
                                EVENTS,
                                READ,
                                FORBIDDEN,
                                (client, data) ->
                                        client.follow("stream=" + STREAM + "&subscriber_id=" + SUBSCRIBER, KEY))
                        .variant("SSE as a subscriber")
                        .after(OwnerData::subscribe)
                        .shows(KEY),
                route("POST /api/v1/tickets", OBSERVE, FILTERED, "", "").shows("ticket"),
                Rule.of(
                                EVENTS,
                                OBSERVE,
                                FILTERED,
                                (client, data) -> client.withTicket(
                                        ticket -> client.withoutToken().follow("from=snapshot&" + ticket, BOOKMARK)))
                        .variant("SSE with a ticket")
                        .shows(KEY),
                Rule.of(
                                EVENTS,
                                OBSERVE,
                                NOT_FOUND,
                                (client, data) -> client.withTicket(ticket -> client.withoutToken()
                                        .http(
                                                "GET",
                                                "/api/v1/events?before=latest&stream=" + STREAM + "&" + ticket,
                                                "")))
                        .variant("a page with a ticket")
                        .shows(KEY),
                Rule.of(
                                EVENTS,
                                READ,
                                FORBIDDEN,
                                (client, data) -> client.withTicket(ticket -> client.withoutToken()
                                        .follow(
                                                "stream=" + STREAM + "&subscriber_id=" + SUBSCRIBER + "&" + ticket,
                                                KEY)))
                        .variant("SSE as a subscriber with a ticket")
                        .after(OwnerData::subscribe)
                        .shows(KEY),
                route("GET /api/v1/streams/{stream}/snapshot", OBSERVE, NOT_FOUND, "", "")
                        .shows(KEY),
                route("GET /api/v1/keys/{key}", READ, NOT_FOUND, "", "").shows(STREAM),
                route("POST /api/v1/match", READ, FILTERED, "", match).shows(STREAM),
                route("GET /api/v1/stats", OBSERVE, FILTERED, "", ""),
                route("GET /api/v1/stats", OBSERVE, FORBIDDEN, "?scope=" + SCOPE, "")
                        .shows(SCOPE));
    }

    private static List<Rule> subscribers() {
        String path = "/api/v1/subscribers/{subscriber_id}";
        return Stream.of(
                        Rule.of(
                                "POST /api/v1/subscriptions/{id}/ack",
                                READ,
                                FORBIDDEN,
                                (client, data) -> client.http(
                                        "POST",
                                        "/api/v1/subscriptions/" + data.subscriptionId + "/ack",
                                        "{'cursor':'%s'}",
                                        data.end)),
                        route("GET /api/v1/subscribers", ADMIN, FILTERED, "", "")
                                .shows(SUBSCRIBER),
                        route("PUT " + path, ADMIN, NOT_FOUND, "", "{'to':'latest'}")
                                .shows(STREAM),
                        route("DELETE " + path, ADMIN, NOT_FOUND, "", ""))
                .map(rule -> rule.after(OwnerData::subscribe))
                .toList();
    }

    /** KernelCI's routes, under one of their three prefixes. */
    private static List<Rule> pubSub(String prefix) {
        return List.of(
                under(prefix, "POST /subscribe/{channel}", READ, FORBIDDEN, "", "")
                        .shows(STREAM),
                under(prefix, "POST /unsubscribe/{id}", READ, FORBIDDEN, "", "").after(OwnerData::subscribe),
                under(prefix, "GET /listen/{id}", READ, FORBIDDEN, "", "")
                        .after(OwnerData::subscribe)
                        .shows(CLOUD_EVENT),
                under(prefix, "POST /publish/{channel}", PUBLISH, FORBIDDEN, "", "{'data':1}"),
                under(prefix, "POST /push/{list}", PUBLISH, NO_TENANT, "", "{'data':'item'}"),
                under(prefix, "GET /pop/{list}", READ, NO_TENANT, "", "")
                        .after(OwnerData::pushItem)
                        .shows("item"),
                under(prefix, "GET /events", READ, FILTERED, "?kind=access", "").shows(CLOUD_EVENT),
                under(prefix, "GET /events", READ, FILTERED, "?channel=" + STREAM, "")
                        .shows(CLOUD_EVENT),
                under(prefix, "GET /stats/subscriptions", ADMIN, FILTERED, "", "")
                        .after(OwnerData::subscribe)
                        .shows(STREAM));
    }

    /** The paths that the OpenAPI document does not list. Dot segments must not borrow another path's right. */
    private static List<Rule> others() {
        return List.of(
                route("GET /q/metrics", OBSERVE, NO_TENANT, "", "").shows("kvstream_gateway_"),
                route("GET /q/health", NOTHING, FILTERED, "", "").shows("UP"),
                route("GET /q/health/ready", NOTHING, FILTERED, "", "").shows("UP"),
                route("GET /q/openapi", NOTHING, FILTERED, "", "").shows("openapi"),
                route("GET /", NOTHING, FILTERED, "", "").shows("<html"),
                route("GET /dashboard/main.js", NOTHING, FILTERED, "", "").shows("import"),
                route("GET /api/v1/streams/../subscribers", ADMIN, FILTERED, "", "")
                        .after(OwnerData::subscribe)
                        .shows(SUBSCRIBER),
                route("GET /dashboard/../api/v1/subscribers", ADMIN, FILTERED, "", "")
                        .after(OwnerData::subscribe)
                        .shows(SUBSCRIBER));
    }

    private static Rule route(
            String operation, Rule.Needs needs, Rule.OtherTenant otherTenant, String query, String body) {
        return under("", operation, needs, otherTenant, query, body);
    }

    /** A plain request, with the owner's names in place of the parameters in braces. */
    private static Rule under(
            String prefix,
            String operation,
            Rule.Needs needs,
            Rule.OtherTenant otherTenant,
            String query,
            String body) {
        String method = operation.substring(0, operation.indexOf(' '));
        String path = operation
                .substring(method.length() + 1)
                .replace("{stream}", STREAM)
                .replace("{channel}", STREAM)
                .replace("{key}", KEY)
                .replace("{subscriber_id}", SUBSCRIBER)
                .replace("{list}", LIST);
        return Rule.of(
                        operation,
                        needs,
                        otherTenant,
                        (client, data) -> client.http(
                                method,
                                prefix
                                        + path.replace("{id}", Long.toString(data.subscriptionId))
                                        + query.replace("{start}", data.start),
                                body))
                .variant(prefix + query);
    }
}

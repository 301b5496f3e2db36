package dev.kvstream.system.access;

import static dev.kvstream.system.support.Waits.eventually;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import java.util.List;

/** One tenant's data, at which every row of the table aims. Each of its names and values has {@link #MARK} in it. */
final class OwnerData {
    static final String MARK = "private";
    static final String SCOPE = "private-scope";
    static final String OTHER_SCOPE = "neighbour";
    static final String STREAM = "private-stream";
    static final String SPARE_STREAM = "private-spare";
    static final String MODEL = "private-model";
    static final String KEY = "private-key";
    static final String SUBSCRIBER = "private-subscriber";
    static final String CLOUD_EVENT = "private-event";
    static final String LIST = "access-list";
    static final String SALT = "private-salt";
    static final List<Long> TOKENS = List.of(918_273_645L, 546_372_819L);

    /** Every token has this user, so that a refusal is never merely that of another user's subscription. */
    static final String USER = "access-table";

    private final Api admin;

    /** The cursors before and after the owner's first records. */
    final String start;

    final String end;
    long subscriptionId;

    OwnerData(Api admin) {
        this.admin = admin;
        admin.changeManifest(scopes -> scopes.add(scope(0xa00, SCOPE)).add(scope(0xa01, OTHER_SCOPE)));
        start = admin.get("/api/v1/events?from=latest").json().get("cursor").asText();
        admin.put(STREAM, Api.json("{'collection':'%s.c','model':'%s'}", SCOPE, MODEL))
                .json();
        admin.post("/publish/" + STREAM, "{'data':{'kind':'access','name':'%s'}}", CLOUD_EVENT)
                .json();
        String store = Api.json(
                "{'type':'BlockStored','block_hashes':[1],'token_ids':%s,'block_size':2,'cache_salt':'%s'}",
                TOKENS, SALT);
        end = admin.publish(STREAM, store + Events.update(KEY))
                .json()
                .get("cursor")
                .asText();
        eventually().until(() -> admin.get("/api/v1/keys/" + KEY).status() == Client.SUCCESS);
        subscribe();
    }

    /** Gives the durable subscriber a new subscription, whose next event is the owner's first. */
    void subscribe() {
        admin.call("DELETE", "/api/v1/subscribers/" + SUBSCRIBER, "");
        subscriptionId = Listener.subscribe(admin, STREAM, "from=earliest&subscriber_id=" + SUBSCRIBER)
                .id();
    }

    void putSpareStream() {
        admin.put(SPARE_STREAM, Api.json("{'collection':'%s.c'}", SCOPE)).json();
    }

    void pushItem() {
        admin.post("/push/" + LIST, "{'data':'item'}").json();
    }

    /** The present manifest under the next uid. */
    ObjectNode nextManifest() {
        ObjectNode manifest = (ObjectNode) admin.get("/api/v1/manifest").json();
        return manifest.put(
                "uid", Long.toHexString(Long.parseLong(manifest.get("uid").asText(), 16) + 1));
    }

    /** What a refused call must leave as it was: the streams' settings and numbers, the subscribers and the manifest. */
    List<Object> state() {
        List<JsonNode> streams = admin.get("/api/v1/streams")
                .json()
                .get("streams")
                .valueStream()
                .filter(stream -> stream.get("name").asText().contains(MARK))
                .toList();
        streams.forEach(stream -> ((ObjectNode) stream.get("status")).retain("next_sequence"));
        List<JsonNode> subscribers = admin.get("/api/v1/subscribers?limit=1000")
                .json()
                .get("subscribers")
                .valueStream()
                .filter(subscriber -> subscriber.get("channel").asText().contains(MARK))
                .toList();
        subscribers.forEach(subscriber -> ((ObjectNode) subscriber).remove(List.of("last_poll", "lag")));
        return List.of(
                streams,
                subscribers,
                admin.get("/events?channel=" + STREAM).json().size(),
                admin.get("/api/v1/manifest").json());
    }

    private static JsonNode scope(int uid, String name) {
        return Api.parse(Api.json("{'uid':'%x','name':'%s','collections':[{'uid':'%x','name':'c'}]}", uid, name, uid));
    }
}

package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** A tenant that comes to have another's stream, or its name, is shown nothing of what the other had. */
@ResourceLock(Stack.SECURED)
class TenantTakeoverIT {
    private final Stack stack = Stack.secured();
    private final Api admin = stack.api().negotiating();

    @Test
    void shouldShowNothingOfADeletedStreamToTheTenantThatTakesItsName() throws IOException {
        Api former = addTenant("former-one", 0x900);
        Api next = addTenant("own-one", 0x901);
        fill(former, "retaken", "former-one");

        former.delete("retaken");
        next.put("retaken", Api.json("{'collection':'own-one.c','model':'taken'}"))
                .json();

        assertThat(admin.status("retaken").get("next_sequence").asInt()).isZero();
        assertShownOnlyItsOwn(next, "retaken");
        assertThat(next.delete("retaken").status()).isEqualTo(204);
    }

    @Test
    void shouldLeaveRecordsAndSubscribersBehindWhenAStreamMovesToAnotherScope() throws IOException {
        Api former = addTenant("former-two", 0x902);
        Api next = addTenant("own-two", 0x903);
        fill(former, "handed-over", "former-two");

        admin.put("handed-over", Api.json("{'collection':'own-two.c','model':'taken'}"))
                .json();

        assertShownOnlyItsOwn(next, "handed-over");
        assertThat(next.status("handed-over").get("stale").asBoolean()).isTrue();
        for (Object shown :
                List.of(former.records("from=earliest"), former.get("/events").json())) {
            assertThat(shown.toString()).contains("former-").doesNotContain("own-");
        }

        assertThat(next.delete("handed-over").problem(403)).contains("another scope has records");
        former.delete("handed-over").problem(404);
        assertThat(former.records("from=earliest").toString()).contains("former-key");
        assertThat(admin.delete("handed-over").status()).isEqualTo(204);
    }

    /** Returns the tenant's admin, whose user is named after the scope. */
    private Api addTenant(String scope, int uid) {
        admin.changeManifest(scopes -> scopes.add(Api.parse(
                Api.json("{'uid':'%x','name':'%s','collections':[{'uid':'%x','name':'c'}]}", uid, scope, uid))));
        return admin.with(stack.token(scope, "--admin", "--scope", scope));
    }

    private static void fill(Api tenant, String stream, String scope) {
        tenant.put(stream, Api.json("{'collection':'%s.c','model':'taken'}", scope))
                .json();
        tenant.publish(stream, Events.block(1, "GPU") + Events.update("former-key"))
                .json();
        tenant.post("/publish/" + stream, "{'data':'former-event'}").json();
        Listener.subscribe(tenant, stream, "subscriber_id=" + scope);
        Listener.subscribe(tenant, stream, "");
    }

    private static void assertShownOnlyItsOwn(Api tenant, String stream) throws IOException {
        tenant.post("/publish/" + stream, "{'data':'own-event'}").json();
        String cursor = tenant.publish(stream, Events.update("own-key"))
                .json()
                .get("cursor")
                .asText();
        Listener listener =
                Listener.subscribe(tenant, stream, "promisc=true&from=earliest&subscriber_id=own-" + stream);

        List<Object> shown = new ArrayList<>(List.of(listener.next(), listener.next()));
        for (String from : List.of("earliest", "snapshot")) {
            List<JsonNode> followed = new CopyOnWriteArrayList<>();
            try (SseClient follower = new SseClient(tenant, "from=" + from, followed::add).read()) {
                eventually().until(() -> followed.toString().contains("own-key"));
                assertThat(follower.seen()).doesNotContain("gap deleted");
            }
            shown.add(followed);
        }
        Stream.of(
                        "/api/v1/events?from=earliest&stream=" + stream,
                        "/api/v1/events?before=latest&stream=" + stream,
                        "/api/v1/streams/" + stream + "/snapshot",
                        "/api/v1/keys/own-key",
                        "/api/v1/subscribers",
                        "/stats/subscriptions",
                        "/events",
                        "/events?channel=" + stream)
                .forEach(path -> shown.add(tenant.get(path).json()));

        assertThat(shown)
                .allSatisfy(
                        answer -> assertThat(answer.toString()).contains("own-").doesNotContain("former-"));
        tenant.get("/api/v1/keys/former-key").problem(404);
        assertThat(tenant.post("/api/v1/match", "{'model':'taken','token_ids':[1,1],'min_cursor':'%s'}", cursor)
                        .json()
                        .get("matches"))
                .isEmpty();
    }
}

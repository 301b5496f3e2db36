package dev.kvstream.history.worklist;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.SubscriptionMark;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.api.internal.WorkItem;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.testkit.FreePorts;
import io.vertx.core.Vertx;
import io.vertx.redis.client.Command;
import io.vertx.redis.client.Redis;
import io.vertx.redis.client.RedisOptions;
import io.vertx.redis.client.Request;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import redis.embedded.RedisServer;

/** Work lists on a real Redis that is full, slow or away. */
class WorkListsTest {
    private static final String LIST = "jobs";
    private static final Duration LONG = Duration.ofSeconds(30);
    private static final Duration SHORT = Duration.ofMillis(200);

    private final Vertx vertx = Vertx.vertx();
    private final int port = FreePorts.next();
    private final Redis admin = clientOf(port);
    private final Redis client = clientOf(port);
    private final WorkLists lists = listsOn(client, LONG);
    private RedisServer server;

    @BeforeEach
    void startRedis() throws IOException {
        server = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(port)
                .setting("save \"\"")
                .build();
        server.start();
    }

    @AfterEach
    void stopRedis() throws IOException {
        vertx.close().toCompletionStage().toCompletableFuture().join();
        server.stop();
    }

    @Test
    void shouldDrainAListAtMaxmemoryWithALapsedClaimAndAnItemThatIsPutBack() {
        List.of("a", "b", "c").forEach(event -> lists.push(item(event)));
        String lapsed = lists.claim(LIST).orElseThrow().getClaim();
        String returned = lists.claim(LIST).orElseThrow().getClaim();
        command("ZADD", "kvstream:{list:jobs}:deadlines", "0", lapsed);
        command("CONFIG", "SET", "maxmemory", "1");

        assertThatThrownBy(() -> lists.push(item("d")))
                .isInstanceOf(RefusedException.class)
                .hasMessageContaining("maxmemory")
                .matches(e -> Failures.codeOf(e) == ErrorCode.RESOURCE_EXHAUSTED);
        lists.settle(LIST, returned, false);

        assertThat(drain()).containsExactly("a", "b", "c");
        assertThat(command("DBSIZE")).isEqualTo("0");
    }

    @Test
    void shouldLetASubscriptionGoOnWhileAListFillsRedis(@TempDir Path folder) throws IOException {
        try (HistoryStore store = new EmbeddedStore(folder.resolve("history.mv"))) {
            Subscriptions subscriptions =
                    new Subscriptions(store, new RedisScripts(client, LONG), new Wakeups(null), LONG);
            SubscribeRequest request =
                    SubscribeRequest.newBuilder().setChannel("node").build();
            SubscriptionRef held = SubscriptionRef.newBuilder()
                    .setId(subscriptions.subscribe(request).getSubscription().getId())
                    .build();
            command("CONFIG", "SET", "maxmemory", "1");

            subscriptions.confirm(SubscriptionMark.newBuilder()
                    .setSubscription(held)
                    .setSeqno(7)
                    .build());

            assertThat(subscriptions.hold(held).getSent()).isEqualTo(7);
            assertThatThrownBy(() -> subscriptions.subscribe(request)).hasMessageContaining("maxmemory");
        }
    }

    @Test
    void shouldRefuseOnlyThePushesThatWillNeverRun() {
        lists.push(item("first"));
        WorkLists impatient = listsOn(client, SHORT);
        command("CLIENT", "PAUSE", "30000", "WRITE");

        assertThatThrownBy(() -> impatient.push(item("sent"))).isExactlyInstanceOf(ServiceException.class);
        assertThatThrownBy(() -> impatient.push(item("without a connection"))).isInstanceOf(RefusedException.class);

        command("CLIENT", "UNPAUSE");
        assertThat(drain()).containsExactly("first", "sent");
    }

    @Test
    void shouldNotRefuseAPushWhoseConnectionBreaks() {
        lists.push(item("first"));
        command("CLIENT", "PAUSE", "30000", "WRITE");
        CompletableFuture<Void> push = CompletableFuture.runAsync(() -> lists.push(item("cut off")));
        await().until(() -> command("INFO", "clients").contains("blocked_clients:1"));

        command("CLIENT", "KILL", "TYPE", "normal");

        assertThatThrownBy(push::join).cause().isExactlyInstanceOf(ServiceException.class);
    }

    @Test
    void shouldRefuseAPushWhileRedisIsDown() {
        assertThatThrownBy(() -> listsOn(clientOf(FreePorts.next()), LONG).push(item("a")))
                .isInstanceOf(RefusedException.class)
                .matches(e -> Failures.codeOf(e) == ErrorCode.UNAVAILABLE);
    }

    private List<String> drain() {
        List<String> events = new ArrayList<>();
        for (Optional<WorkItem> next = lists.claim(LIST); next.isPresent(); next = lists.claim(LIST)) {
            events.add(next.get().getEvent());
            lists.settle(LIST, next.get().getClaim(), true);
        }
        return events;
    }

    /** It has one connection, so that a second call waits for the first. */
    private Redis clientOf(int redisPort) {
        return Redis.createClient(
                vertx,
                new RedisOptions()
                        .setConnectionString("redis://127.0.0.1:" + redisPort)
                        .setMaxPoolSize(1));
    }

    private static WorkLists listsOn(Redis redis, Duration timeout) {
        return new WorkLists(new RedisScripts(redis, timeout), new Wakeups(null));
    }

    private static WorkItem item(String event) {
        return WorkItem.newBuilder().setList(LIST).setEvent(event).build();
    }

    private String command(String name, String... arguments) {
        Request request = Request.cmd(Command.create(name));
        List.of(arguments).forEach(request::arg);
        return admin.send(request)
                .toCompletionStage()
                .toCompletableFuture()
                .join()
                .toString();
    }
}

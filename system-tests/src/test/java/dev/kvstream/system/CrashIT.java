package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.GrpcClient;
import dev.kvstream.system.support.Load;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.Libzmq;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** A ring much smaller than the log, under load, while the services are killed. {@link FaultsIT} does more, on MongoDB. */
@ResourceLock(Stack.OWN)
class CrashIT {
    private static final String[] SMALL_RING = {"--ring-size", "64K"};

    @Test
    void shouldLoseNothing() throws IOException {
        try (Stack stack = new Stack(Map.of()).start(SMALL_RING);
                Libzmq libzmq = new Libzmq()) {
            Api api = stack.api();
            Load stored = new Load(api, "stored", "stored", 4000);
            Load logged = new Load(api, "logged", "logged", 4000);
            stored.awaitMore(20);
            logged.awaitMore(100);
            try (SseClient sse = SseClient.follow(api, "stream=logged&from=earliest");
                    GrpcClient grpc = GrpcClient.follow(stack.channel(), "stored", "earliest")) {
                assertCrossesFromHistoryToLive(api, logged, sse);

                for (String victim : Stack.SERVICES) {
                    stack.kill(victim);
                    stack.awaitHealthy();
                    stored.awaitMore(20);
                    logged.awaitMore(20);
                }
                stack.stop();
                stack.start(SMALL_RING);
                stored.awaitMore(20);

                List<String> allStored = stored.stop();
                List<String> allLogged = logged.stop();
                sse.awaitSeen(allLogged);
                grpc.awaitSeen(allStored);
                assertThat(api.log("stored")).isEqualTo(allStored);
                assertThat(Replays.of(libzmq, stack, "logged", 0)).isEqualTo(allLogged);
                assertThat(Replays.of(libzmq, stack, "stored", 7)).isEqualTo(allStored.subList(7, allStored.size()));
            } finally {
                stored.close();
                logged.close();
            }
        }
    }

    private static void assertCrossesFromHistoryToLive(Api api, Load load, SseClient client) {
        load.awaitMore(100);
        int published = load.acknowledged();
        eventually().until(() -> client.seen().size() > published);

        JsonNode partition = api.stats().at("/partitions/0");
        assertThat(partition.at("/publisher/ring_floor_seqno").asLong())
                .as("the ring has wrapped many times")
                .isGreaterThan(400);
        assertThat(partition.at("/replay/history_records_served").asLong()).isPositive();
        eventually()
                .until(() -> api.stats()
                                .at("/partitions/0/replay/ring_records_served")
                                .asLong()
                        > 0);
    }
}

package dev.kvstream.history.worklist;

import dev.kvstream.api.internal.WorkItem;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;

/**
 * Work lists in Redis. An item is claimed, and leaves only once the gateway has handed it over; otherwise it goes back
 * to the front, at once or when the claim lapses.
 */
public final class WorkLists {
    private static final int MAX_ITEMS = 100_000;
    private static final Duration CLAIM = Duration.ofSeconds(30);

    private static final String PUSH = """
            if redis.call('LLEN', KEYS[1]) >= tonumber(ARGV[2]) then return {} end
            return {redis.call('RPUSH', KEYS[1], ARGV[1])}
            """;

    /** It deletes before it adds, so that Redis runs it at {@code maxmemory} too, and a full list can be drained. */
    private static final String SETTLING = """
            local function settle(claim, taken)
              local item = redis.call('HGET', KEYS[2], claim)
              redis.call('HDEL', KEYS[2], claim)
              redis.call('ZREM', KEYS[3], claim)
              if item and not taken then redis.call('LPUSH', KEYS[1], item) end
            end
            """;

    private static final String TAKE = RedisScripts.NOW + SETTLING + """
            for _, lapsed in ipairs(redis.call('ZREVRANGEBYSCORE', KEYS[3], now, '-inf')) do settle(lapsed, false) end
            local item = redis.call('LPOP', KEYS[1])
            if not item then return {} end
            redis.call('HSET', KEYS[2], ARGV[1], item)
            redis.call('ZADD', KEYS[3], now + ARGV[2], ARGV[1])
            return {item}
            """;

    private static final String SETTLE = SETTLING + "settle(ARGV[1], ARGV[2] == 'true') return {}";

    private final RedisScripts redis;
    private final Wakeups wakeups;

    public WorkLists(RedisScripts redis, Wakeups wakeups) {
        this.redis = redis;
        this.wakeups = wakeups;
    }

    public static String topicOf(String list) {
        return "list:" + list;
    }

    public void push(WorkItem item) {
        if (redis.run(PUSH, keysOf(item.getList()), item.getEvent(), MAX_ITEMS).isEmpty()) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, "list: it has its limit of " + MAX_ITEMS + " items");
        }
        wakeups.wake(List.of(topicOf(item.getList())));
    }

    public Optional<WorkItem> claim(String list) {
        String claim = UUID.randomUUID().toString();
        return redis.run(TAKE, keysOf(list), claim, CLAIM.toMillis()).stream()
                .findFirst()
                .map(event -> WorkItem.newBuilder()
                        .setList(list)
                        .setEvent(event)
                        .setClaim(claim)
                        .build());
    }

    public void settle(String list, String claim, boolean taken) {
        redis.run(SETTLE, keysOf(list), claim, taken);
        if (!taken) {
            wakeups.wake(List.of(topicOf(list)));
        }
    }

    private static List<String> keysOf(String list) {
        return Stream.of("items", "claimed", "deadlines")
                .map(part -> "kvstream:{list:" + list + "}:" + part)
                .toList();
    }
}

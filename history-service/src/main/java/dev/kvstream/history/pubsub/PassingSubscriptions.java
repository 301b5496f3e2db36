package dev.kvstream.history.pubsub;

import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.Table;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Duration;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The subscriptions that are not durable, by id, in Redis. One lapses when it has not been changed for the idle period. */
final class PassingSubscriptions implements Table<SubscriptionState> {
    static final int MAX_SUBSCRIPTIONS = 16_384;

    private static final List<String> KEYS =
            List.of("kvstream:{subscriptions}:states", "kvstream:{subscriptions}:deadlines");

    /** A row is its version, a space, and its state in base64. */
    private static final String LAPSING = RedisScripts.NOW + """
            local function delete(id) redis.call('HDEL', KEYS[1], id) redis.call('ZREM', KEYS[2], id) end
            for _, id in ipairs(redis.call('ZRANGEBYSCORE', KEYS[2], '-inf', now)) do delete(id) end
            """;

    private static final String GET = LAPSING + "return {redis.call('HGET', KEYS[1], ARGV[1]) or nil}";
    private static final String LIST = LAPSING + "return redis.call('HGETALL', KEYS[1])";

    /** It deletes an old deadline first, so that a subscription that exists goes on at {@code maxmemory}. */
    private static final String SWAP = LAPSING + """
            local old = redis.call('HGET', KEYS[1], ARGV[1])
            if string.match(old or '0', '^%S+') ~= ARGV[2] then return {'changed'} end
            if ARGV[3] == '' then delete(ARGV[1]) return {'done'} end
            if not old and redis.call('HLEN', KEYS[1]) >= tonumber(ARGV[5]) then return {'full'} end
            if old then redis.call('ZREM', KEYS[2], ARGV[1]) end
            redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
            redis.call('ZADD', KEYS[2], now + ARGV[4], ARGV[1])
            return {'done'}
            """;

    private final RedisScripts redis;
    private final Duration idle;

    PassingSubscriptions(RedisScripts redis, Duration idle) {
        this.redis = redis;
        this.idle = idle;
    }

    @Override
    public Optional<Row<SubscriptionState>> row(String key) {
        return redis.run(GET, KEYS, key).stream().findFirst().map(text -> parse(key, text));
    }

    @Override
    public boolean swap(String key, long expectedVersion, @Nullable SubscriptionState value) {
        String text = value == null
                ? ""
                : Table.newVersion() + " " + Base64.getEncoder().encodeToString(value.toByteArray());
        List<String> outcome = redis.run(SWAP, KEYS, key, expectedVersion, text, idle.toMillis(), MAX_SUBSCRIPTIONS);
        if (outcome.contains("full")) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "There are " + MAX_SUBSCRIPTIONS + " subscriptions without a subscriber_id, which is the limit");
        }
        return outcome.contains("done");
    }

    @Override
    public List<Row<SubscriptionState>> list(String afterKey, int limit) {
        List<String> pairs = redis.run(LIST, KEYS);
        return IntStream.range(0, pairs.size() / 2)
                .mapToObj(i -> parse(pairs.get(2 * i), pairs.get(2 * i + 1)))
                .filter(row -> row.key().compareTo(afterKey) > 0)
                .sorted(Comparator.comparing(Row::key))
                .limit(limit)
                .toList();
    }

    private static Row<SubscriptionState> parse(String key, String text) {
        int space = text.indexOf(' ');
        return new Row<>(
                key,
                Long.parseLong(text.substring(0, space)),
                Messages.parse(SubscriptionState.parser(), Base64.getDecoder().decode(text.substring(space + 1)), 0));
    }
}

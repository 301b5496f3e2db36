package dev.kvstream.history.redis;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.quarkus.redis.datasource.RedisDataSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Runs Lua in Redis, where each script is one atomic step. It blocks. */
public final class RedisScripts {
    /** Sets {@code now} to Redis's own time in milliseconds, so that replicas' clocks do not matter. */
    public static final String NOW =
            "local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)\n";

    private final @Nullable RedisDataSource redis;

    public RedisScripts(@Nullable RedisDataSource redis) {
        this.redis = redis;
    }

    /** The script must return a list. UNAVAILABLE if Redis does not run it. */
    public List<String> run(String script, List<String> keys, Object... arguments) {
        if (redis == null) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "This needs Redis, and history has none: set QUARKUS_REDIS_HOSTS");
        }
        String[] words = Stream.of(List.of(script, keys.size()), keys, List.of(arguments))
                .flatMap(List::stream)
                .map(String::valueOf)
                .toArray(String[]::new);
        try {
            List<String> values = new ArrayList<>();
            redis.execute("EVAL", words).forEach(value -> values.add(value.toString()));
            return values;
        } catch (RuntimeException e) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE,
                    "Redis: " + Objects.requireNonNullElse(e.getMessage(), "it does not answer"));
        }
    }
}

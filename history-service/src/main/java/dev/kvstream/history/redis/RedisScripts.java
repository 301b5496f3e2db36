package dev.kvstream.history.redis;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import io.quarkus.redis.datasource.RedisDataSource;
import io.vertx.core.Future;
import io.vertx.redis.client.Command;
import io.vertx.redis.client.Redis;
import io.vertx.redis.client.RedisConnection;
import io.vertx.redis.client.Request;
import io.vertx.redis.client.Response;
import io.vertx.redis.client.impl.types.ErrorType;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;
import org.eclipse.microprofile.config.ConfigProvider;
import org.jspecify.annotations.Nullable;

/**
 * Runs Lua in Redis, where each script is one atomic step. It blocks.
 *
 * <p>At {@code maxmemory}, Redis refuses a script whose first write could take memory, and lets any other run to its end.
 * A script that must work then starts with a write that only deletes.
 */
public final class RedisScripts {
    /** Sets {@code now} to Redis's own time in milliseconds, so that replicas' clocks do not matter. */
    public static final String NOW =
            "local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)\n";

    /** The client makes up this error reply for the commands that were under way on a connection that has closed. */
    private static final String CONNECTION_CLOSED = "CONNECTION_CLOSED";

    private static final String OUT_OF_MEMORY = "OOM command not allowed";

    private final @Nullable Redis client;
    private final Duration timeout;

    public RedisScripts(@Nullable RedisDataSource redis) {
        this(
                redis == null ? null : redis.getReactive().getRedis().getDelegate(),
                redis == null
                        ? Duration.ZERO
                        : ConfigProvider.getConfig().getValue("quarkus.redis.timeout", Duration.class));
    }

    /** The timeout is for getting a connection and the answer together. */
    public RedisScripts(@Nullable Redis client, Duration timeout) {
        this.client = client;
        this.timeout = timeout;
    }

    /**
     * Returns the script's result, which must be a list. It throws a {@link RefusedException} if the script was not sent,
     * or Redis refused it. After any other {@link ServiceException} the script may have run, or may still run.
     */
    public List<String> run(String script, List<String> keys, Object... arguments) {
        if (client == null) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "This needs Redis, and history has none: set QUARKUS_REDIS_HOSTS");
        }
        Request request = Request.cmd(Command.EVAL);
        Stream.of(List.of(script, keys.size()), keys, List.of(arguments))
                .flatMap(List::stream)
                .forEach(word -> request.arg(String.valueOf(word)));
        long deadlineNanos = System.nanoTime() + timeout.toNanos();
        RedisConnection connection = connect(client, deadlineNanos);
        try {
            Future<Response> reply = connection.send(request).andThen(answered -> connection.close());
            return await(reply, deadlineNanos).stream().map(Response::toString).toList();
        } catch (CompletionException e) {
            if (e.getCause() instanceof ErrorType error && !error.is(CONNECTION_CLOSED)) {
                throw describe(e).contains(OUT_OF_MEMORY)
                        ? new RefusedException(
                                ErrorCode.RESOURCE_EXHAUSTED, "Redis is at its maxmemory; pop items from work lists")
                        : new RefusedException(ErrorCode.UNAVAILABLE, "Redis: " + describe(e));
            }
            throw new ServiceException(ErrorCode.UNAVAILABLE, "Redis: " + describe(e));
        }
    }

    /** A connection that comes too late goes back to the pool unused. */
    private static RedisConnection connect(Redis client, long deadlineNanos) {
        Future<RedisConnection> connecting = client.connect();
        try {
            return await(connecting, deadlineNanos);
        } catch (CompletionException e) {
            connecting.onSuccess(RedisConnection::close);
            throw new RefusedException(ErrorCode.UNAVAILABLE, "Redis cannot be reached: " + describe(e));
        }
    }

    private static <T> T await(Future<T> work, long deadlineNanos) {
        return work.toCompletionStage()
                .toCompletableFuture()
                .orTimeout(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS)
                .join();
    }

    /** The innermost cause says the most, such as the name that a certificate lacks. */
    public static String describe(Throwable failure) {
        Throwable cause = failure;
        while (cause.getCause() != null) {
            cause = cause.getCause();
        }
        return cause instanceof TimeoutException
                ? "it did not answer in time"
                : Objects.requireNonNullElse(cause.getMessage(), "it does not answer");
    }
}

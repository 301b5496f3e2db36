package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.UncheckedIOException;
import java.net.http.HttpRequest;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;

/** Publishes k0, k1 and so on to a stream, each under its own idempotency key until it is acknowledged. */
public final class Load implements AutoCloseable {
    private final AtomicInteger acknowledged = new AtomicInteger();
    private final CompletableFuture<Void> running;
    private volatile boolean stopping;

    public Load(Api api, String stream, String ack, int paddingBytes) {
        running = CompletableFuture.runAsync(
                () -> {
                    while (!stopping) {
                        publishNext(api, stream, ack, paddingBytes);
                    }
                },
                task -> new Thread(task, "load").start());
    }

    public int acknowledged() {
        return acknowledged.get();
    }

    public void awaitMore(int count) {
        int target = acknowledged.get() + count;
        eventually().until(() -> acknowledged.get() >= target || running.isDone());
        running.getNow(null);
    }

    /** Returns what the stream must now hold. */
    public List<String> stop() {
        close();
        return Events.numbered(acknowledged.get());
    }

    @Override
    public void close() {
        stopping = true;
        running.join();
    }

    private void publishNext(Api api, String stream, String ack, int paddingBytes) {
        String key = "k" + acknowledged.get();
        HttpRequest.Builder request = api.publishing(
                        stream, ack, Events.paddedUpdate(key, paddingBytes).getBytes(UTF_8))
                .header("Idempotency-Key", key);
        Api.Answer answer = eventually()
                .pollInSameThread()
                .ignoreException(UncheckedIOException.class)
                .until(() -> api.send(request), sent -> !Set.of(429, 503, 504).contains(sent.status()));
        assertThat(answer.json().get("first_sequence").asInt()).isEqualTo(acknowledged.getAndIncrement());
    }
}

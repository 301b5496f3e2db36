package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/** Reads server-sent events as a browser does: after any break it connects again, with the last id that it saw. */
public final class SseClient implements AutoCloseable {
    private final Api api;
    private final String query;
    private final Consumer<JsonNode> onRecord;
    private final List<String> seen = Collections.synchronizedList(new ArrayList<>());
    private final Thread thread = new Thread(this::run, "sse-client");
    private final Map<String, JsonNode> notes = new ConcurrentHashMap<>();
    private volatile InputStream body;
    private volatile String lastId;
    private volatile boolean closed;

    /** Returns once the follow is open. It reads nothing more until {@link #read}. */
    public SseClient(Api api, String query, Consumer<JsonNode> onRecord) {
        this.api = api;
        this.query = query;
        this.onRecord = onRecord;
        this.body = connect();
    }

    public static SseClient follow(Api api, String query) {
        return new SseClient(api, query, record -> {}).read();
    }

    public SseClient read() {
        thread.setDaemon(true);
        thread.start();
        return this;
    }

    /** In the words of {@link Events#describe}. */
    public List<String> seen() {
        return List.copyOf(seen);
    }

    public void awaitSeen(List<String> expected) {
        eventually().until(() -> seen.size() >= expected.size());
        assertThat(seen()).isEqualTo(expected);
    }

    /** The data of the event {@code subscribed}, or of {@code error}, after which it does not connect again. */
    public JsonNode await(String event) {
        return eventually().until(() -> notes.get(event), Objects::nonNull);
    }

    public String lastId() {
        return lastId;
    }

    @Override
    public void close() throws IOException {
        closed = true;
        body.close();
    }

    private InputStream connect() {
        HttpRequest.Builder request = api.request("/api/v1/events?" + query).header("Accept", "text/event-stream");
        HttpResponse<InputStream> response = api.exchange(
                lastId == null ? request : request.header("Last-Event-ID", lastId),
                HttpResponse.BodyHandlers.ofInputStream());
        assertThat(response.statusCode())
                .as("a browser gives up after any other")
                .isEqualTo(200);
        return response.body();
    }

    private void run() {
        while (!closed) {
            try {
                readFrames();
            } catch (IOException broken) {
                // Whatever broke it, the next step is the same.
            }
            eventually().ignoreException(UncheckedIOException.class).until(() -> closed || (body = connect()) != null);
        }
    }

    private void readFrames() throws IOException {
        BufferedReader lines = new BufferedReader(new InputStreamReader(body, UTF_8));
        Map<String, String> frame = new HashMap<>();
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
            int colon = line.indexOf(": ");
            if (colon >= 0) {
                frame.put(line.substring(0, colon), line.substring(colon + 2));
            } else if (line.isEmpty()) {
                if (frame.containsKey("data")) {
                    JsonNode record = Api.parse(frame.get("data"));
                    if (Set.of("subscribed", "error").contains(frame.get("event"))) {
                        notes.put(frame.get("event"), record);
                        closed = frame.get("event").equals("error");
                    } else {
                        assertThat(frame.get("event"))
                                .isEqualTo(record.get("kind").asText());
                        onRecord.accept(((ObjectNode) record).put("id", frame.get("id")));
                        seen.add(Events.describe(record));
                    }
                }
                lastId = frame.getOrDefault("id", lastId);
                frame.clear();
            }
        }
    }
}

package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpHeaders;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** The HTTP API, as a test uses it. */
public final class Api {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final HttpClient HTTP =
            HttpClient.newBuilder().sslContext(Certificates.TRUST).build();

    public record Answer(int status, HttpHeaders headers, String body) {
        /** The body of a success. */
        public JsonNode json() {
            assertThat(status).as(body).isBetween(200, 299);
            return parse(body);
        }

        /** The detail of a problem document with that status. */
        public String problem(int expected) {
            assertThat(status).as(body).isEqualTo(expected);
            assertThat(headers.firstValue("Content-Type").orElse("")).startsWith("application/problem+json");
            assertThat(parse(body).get("status").asInt()).isEqualTo(expected);
            return parse(body).get("detail").asText();
        }
    }

    private final String base;

    private final String token;
    private final HttpClient.Version version;

    public Api(String base, String token) {
        this(base, token, HttpClient.Version.HTTP_1_1);
    }

    private Api(String base, String token, HttpClient.Version version) {
        this.base = base;
        this.token = token;
        this.version = version;
    }

    /** With the version that browsers and curl choose: HTTP/2 over TLS, and otherwise 1.1. */
    public Api negotiating() {
        return base.startsWith("https:") ? new Api(base, token, HttpClient.Version.HTTP_2) : this;
    }

    /** The same gateway, with another token, or none if it is empty. */
    public Api with(String otherToken) {
        return new Api(base, otherToken, version);
    }

    public String token() {
        return token;
    }

    public static JsonNode parse(String json) {
        try {
            return JSON.readTree(json);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** JSON that is written with single quotes, and filled in as by {@link String#format}. */
    public static String json(String template, Object... values) {
        return template.replace('\'', '"').formatted(values);
    }

    public static String escape(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }

    public String url() {
        return base;
    }

    public HttpRequest.Builder request(String path) {
        HttpRequest.Builder request =
                HttpRequest.newBuilder(URI.create(base + path)).version(version).timeout(Duration.ofSeconds(60));
        return token.isEmpty() ? request : request.header("Authorization", "Bearer " + token);
    }

    public Answer send(HttpRequest.Builder request) {
        HttpResponse<String> response = exchange(request, HttpResponse.BodyHandlers.ofString());
        return new Answer(response.statusCode(), response.headers(), response.body());
    }

    public <T> HttpResponse<T> exchange(HttpRequest.Builder request, HttpResponse.BodyHandler<T> body) {
        try {
            return HTTP.send(request.build(), body);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new IllegalStateException(e);
        }
    }

    public Answer get(String path) {
        return send(request(path));
    }

    /** The body is as for {@link #json}. */
    public Answer call(String method, String path, String body, Object... values) {
        return send(request(path).method(method, HttpRequest.BodyPublishers.ofString(json(body, values))));
    }

    public Answer post(String path, String body, Object... values) {
        return call("POST", path, body, values);
    }

    /** Changes the manifest, whose list of scopes is given to be edited, and returns the new one. */
    public JsonNode changeManifest(Consumer<ArrayNode> edit) {
        ObjectNode manifest = (ObjectNode) get("/api/v1/manifest").json();
        manifest.put("uid", Long.toHexString(Long.parseLong(manifest.get("uid").asText(), 16) + 1));
        edit.accept((ArrayNode) manifest.get("scopes"));
        return call("PUT", "/api/v1/manifest", manifest.toString()).json();
    }

    public HttpRequest.Builder publishing(String stream, String ack, byte[] body) {
        return request("/api/v1/streams/" + escape(stream) + "/events?ack=" + ack)
                .POST(HttpRequest.BodyPublishers.ofByteArray(body));
    }

    public Answer publish(String stream, String body) {
        return send(publishing(stream, "stored", body.getBytes(UTF_8)));
    }

    public Answer put(String stream, String settings) {
        return send(request("/api/v1/streams/" + escape(stream)).PUT(HttpRequest.BodyPublishers.ofString(settings)));
    }

    public Answer delete(String stream) {
        return send(request("/api/v1/streams/" + escape(stream)).DELETE());
    }

    public Answer stream(String stream) {
        return get("/api/v1/streams/" + escape(stream));
    }

    public JsonNode status(String stream) {
        return stream(stream).json().get("status");
    }

    public JsonNode stats() {
        return get("/api/v1/stats").json();
    }

    /** Every record that a query gives, page after page. */
    public List<JsonNode> records(String query) {
        List<JsonNode> records = new ArrayList<>();
        HttpRequest.Builder request = request("/api/v1/events?limit=10000&" + query);
        while (true) {
            JsonNode page = send(request).json();
            page.get("records").forEach(records::add);
            if (!page.get("more").asBoolean()) {
                return records;
            }
            request.setHeader("Last-Event-ID", page.get("cursor").asText());
        }
    }

    /** A stream's whole log, in the words of {@link Events#describe}. */
    public List<String> log(String stream) {
        return Events.describe(records("stream=" + escape(stream)));
    }

    public void awaitLog(String stream, String... expected) {
        eventually()
                .ignoreExceptions()
                .untilAsserted(() -> assertThat(log(stream)).containsExactly(expected));
    }

    public void awaitState(String stream, String state) {
        eventually()
                .untilAsserted(
                        () -> assertThat(status(stream).get("state").asText()).isEqualTo(state));
    }
}

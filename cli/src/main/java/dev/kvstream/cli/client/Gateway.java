package dev.kvstream.cli.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A service's HTTP API, as the commands use it. */
public final class Gateway {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final Duration TIMEOUT = Duration.ofSeconds(60);

    /** An answer that is not a success. Its message is the problem's detail. */
    public static final class Refused extends IOException {
        private static final long serialVersionUID = 1L;

        private final int status;

        Refused(int status, byte[] body) {
            super(detailOf(body) + " (HTTP " + status + ")");
            this.status = status;
        }

        public int status() {
            return status;
        }

        private static String detailOf(byte[] body) {
            try {
                return JSON.readTree(body).path("detail").asText("refused");
            } catch (IOException notJson) {
                return "refused";
            }
        }
    }

    private final String base;
    private final Supplier<String> token;
    private final HttpClient http;

    /** The token is asked for at each call, and is empty for none. */
    Gateway(URI base, Supplier<String> token, @Nullable Path authority) throws IOException {
        this.base = base.toString().replaceAll("/+$", "");
        this.token = token;
        HttpClient.Builder client =
                HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).connectTimeout(Duration.ofSeconds(5));
        this.http = (authority == null ? client : client.sslContext(Trust.in(authority))).build();
    }

    public static String streamPath(String stream) {
        return "/api/v1/streams/" + escape(stream);
    }

    public static String escape(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }

    public String url() {
        return base;
    }

    public HttpRequest.Builder request(String path) {
        HttpRequest.Builder request =
                HttpRequest.newBuilder(URI.create(base + path)).timeout(TIMEOUT);
        String bearer = token.get();
        return bearer.isEmpty() ? request : request.header("Authorization", "Bearer " + bearer);
    }

    public JsonNode get(String path) throws IOException, InterruptedException {
        return call(request(path));
    }

    public JsonNode put(String path, JsonNode body) throws IOException, InterruptedException {
        return call(request(path).PUT(HttpRequest.BodyPublishers.ofString(body.toString())));
    }

    public JsonNode call(HttpRequest.Builder request) throws IOException, InterruptedException {
        try (InputStream body = open(request)) {
            return JSON.readTree(body);
        }
    }

    /** The body of a successful answer, as it arrives. */
    public InputStream open(HttpRequest.Builder request) throws IOException, InterruptedException {
        HttpResponse<InputStream> response;
        try {
            response = http.send(request.build(), HttpResponse.BodyHandlers.ofInputStream());
        } catch (ConnectException e) {
            throw new IOException("nothing answers at " + base + "; is `kvstream up` running?", e);
        }
        if (response.statusCode() / 100 == 2) {
            return response.body();
        }
        try (InputStream problem = response.body()) {
            throw new Refused(response.statusCode(), problem.readNBytes(64 << 10));
        }
    }
}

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
import java.time.Duration;

/** A service's HTTP API, as the commands use it. */
public final class Gateway {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final Duration TIMEOUT = Duration.ofSeconds(60);
    private static final HttpClient HTTP = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .connectTimeout(Duration.ofSeconds(5))
            .build();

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

    Gateway(URI base) {
        this.base = base.toString().replaceAll("/+$", "");
    }

    public static Gateway onLoopback(int port) {
        return new Gateway(URI.create("http://127.0.0.1:" + port));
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
        return HttpRequest.newBuilder(URI.create(base + path)).timeout(TIMEOUT);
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
            response = HTTP.send(request.build(), HttpResponse.BodyHandlers.ofInputStream());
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

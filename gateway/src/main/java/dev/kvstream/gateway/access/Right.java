package dev.kvstream.gateway.access;

import java.util.Locale;
import java.util.regex.Pattern;

/** What a token allows. An admin has every right. */
public enum Right {
    READ,
    PUBLISH,
    ADMIN;

    private static final String GRPC = "POST /kvstream\\.v1\\.KvStream/";
    private static final String PUB_SUB = "(/latest|/v0)?/";

    /** Each is tried against the method, a space, and the normalised path. */
    private static final Pattern PUBLISHING =
            anyOf(GRPC + "Publish(Stream)?", "POST /api/v1/streams/.+", "POST " + PUB_SUB + "(publish|push)/.+");

    private static final Pattern READING = anyOf(
            GRPC + "(Follow|GetPage|ListStreams|GetStream|GetStats|GetSnapshot|GetKey|Match|Acknowledge|GetManifest)",
            "POST /grpc\\.reflection\\..+",
            "GET /api/v1/(events|stats|manifest|streams|streams/.+|keys/.+)",
            "POST /api/v1/(match|tickets|subscriptions/\\d+/ack)",
            "GET " + PUB_SUB + "(events|listen/.+|pop/.+)",
            "POST " + PUB_SUB + "(subscribe|unsubscribe)/.+",
            "GET /q/metrics");

    /** Whatever is not listed is for admins, so that a new route is closed until somebody opens it. */
    static Right neededFor(String call) {
        if (PUBLISHING.matcher(call).matches()) {
            return PUBLISH;
        }
        return READING.matcher(call).matches() ? READ : ADMIN;
    }

    /** As a token's groups have it. */
    String label() {
        return name().toLowerCase(Locale.ROOT);
    }

    private static Pattern anyOf(String... patterns) {
        return Pattern.compile(String.join("|", patterns));
    }
}

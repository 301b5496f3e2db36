package dev.kvstream.gateway.access;

import java.util.Locale;
import java.util.regex.Pattern;

/** What a token allows. An admin has every right, and a reader may also observe. */
public enum Right {
    /** Streams, stats and events, without the tokens and salts from which prompts can be read. */
    OBSERVE,
    READ,
    PUBLISH,
    ADMIN;

    private static final String GRPC = "POST /kvstream\\.v1\\.KvStream/";
    private static final String PUB_SUB = "(/latest|/v0)?/";

    /** Each is tried against the method, a space, and the normalised path. */
    private static final Pattern PUBLISHING =
            anyOf(GRPC + "Publish(Stream)?", "POST /api/v1/streams/.+", "POST " + PUB_SUB + "(publish|push)/.+");

    private static final Pattern OBSERVING = anyOf(
            GRPC + "(Follow|GetPage|ListStreams|GetStream|GetStats|GetSnapshot|GetManifest)",
            "POST /grpc\\.reflection\\..+",
            "GET /api/v1/(events|stats|manifest|streams|streams/.+)",
            "POST /api/v1/tickets",
            "GET /q/metrics");

    /** A match is not for observers, because it tells whether a guessed prompt was sent, and so can reveal one. */
    private static final Pattern READING = anyOf(
            GRPC + "(GetKey|Match|Acknowledge)",
            "GET /api/v1/keys/.+",
            "POST /api/v1/(match|subscriptions/\\d+/ack)",
            "GET " + PUB_SUB + "(events|listen/.+|pop/.+)",
            "POST " + PUB_SUB + "(subscribe|unsubscribe)/.+");

    /** Whatever is not listed is for admins, so that a new route is closed until somebody opens it. */
    static Right neededFor(String call) {
        if (PUBLISHING.matcher(call).matches()) {
            return PUBLISH;
        }
        if (OBSERVING.matcher(call).matches()) {
            return OBSERVE;
        }
        return READING.matcher(call).matches() ? READ : ADMIN;
    }

    /** Whether a token with this right may do what the other allows. */
    boolean includes(Right other) {
        return this == other || this == ADMIN || (this == READ && other == OBSERVE);
    }

    /** As a token's groups have it. */
    String label() {
        return name().toLowerCase(Locale.ROOT);
    }

    private static Pattern anyOf(String... patterns) {
        return Pattern.compile(String.join("|", patterns));
    }
}

package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.Polling;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/** Asks the gateway what one engine holds, again and again, and has each answer checked. */
final class Router {
    private static final long MATCH_PAUSE_MS = 50;
    private static final long SNAPSHOT_PAUSE_MS = 400;
    /** Of this many of the newest prompts, about half are held. */
    private static final int RECENT_PROMPTS = 256;

    final ViewChecker checker;

    private final Http http;
    private final String stream;
    private final EngineHistory engine;
    private final Random random = new Random(1);

    /** The stream's model has the stream's name. */
    Router(Http http, String stream, EngineHistory engine) {
        this.http = http;
        this.stream = stream;
        this.engine = engine;
        this.checker = new ViewChecker(engine);
    }

    void start(Clients clients) {
        clients.start(
                "matches of " + stream,
                MATCH_PAUSE_MS,
                () -> match(Math.max(0, engine.prompts() - random.nextInt(RECENT_PROMPTS)), checker));
        clients.start("snapshots of " + stream, SNAPSHOT_PAUSE_MS, () -> snapshot(checker));
    }

    /** Whether the stream waits for its engine to be checked. */
    boolean isUnverified() throws IOException {
        return http.json("GET", "/api/v1/streams/" + stream, "")
                .at("/status/unverified")
                .asBoolean();
    }

    /** Tells kvstream of a prompt that the engine never held, and returns what a new checker then finds. */
    List<String> plantWrongMatch() throws IOException {
        int prompt = Integer.MAX_VALUE / 8;
        http.json(
                "POST",
                "/api/v1/streams/" + stream + "/events",
                "{'type':'BlockStored','block_hashes':%s,'token_ids':%s,'block_size':%d}"
                        .formatted(
                                EngineHistory.hashesOf(prompt),
                                Arrays.toString(EngineHistory.tokensOf(prompt)),
                                EngineHistory.BLOCK_TOKENS));
        ViewChecker planted = new ViewChecker(engine);
        Polling.until(Duration.ofSeconds(30), () -> {
            match(prompt, planted);
            return !planted.violations().isEmpty();
        });
        snapshot(planted);
        return planted.violations();
    }

    /** Whether a match has no flag. */
    boolean isTrusted() throws IOException {
        return !ask(0).get("stale").asBoolean();
    }

    private void match(int prompt, ViewChecker into) throws IOException {
        long askedNanos = System.nanoTime();
        into.checkMatch(prompt, ask(prompt), askedNanos, System.nanoTime());
    }

    private JsonNode ask(int prompt) throws IOException {
        return http.json(
                "POST",
                "/api/v1/match",
                "{'model':'%s','token_ids':%s}".formatted(stream, Arrays.toString(EngineHistory.tokensOf(prompt))));
    }

    private void snapshot(ViewChecker into) throws IOException {
        long askedNanos = System.nanoTime();
        JsonNode answer = http.json("GET", "/api/v1/streams/" + stream + "/snapshot", "");
        into.checkSnapshot(answer, askedNanos, System.nanoTime());
    }
}

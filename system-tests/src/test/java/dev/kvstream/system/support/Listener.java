package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.stream.Stream;

/** A subscription of the pub/sub routes, used as KernelCI's client does. */
public record Listener(Api api, long id) {
    public static Listener subscribe(Api api, String channel, String query) {
        return new Listener(
                api,
                api.post("/subscribe/" + channel + "?" + query, "")
                        .json()
                        .get("id")
                        .asLong());
    }

    public Api.Answer poll(String query) {
        return api.get("/listen/" + id + query);
    }

    /** The next CloudEvent, which may be a BEEP. */
    public JsonNode event(String query) {
        return Api.parse(poll(query).json().get("data").textValue());
    }

    /** The next CloudEvent that is not a BEEP. */
    public JsonNode next() {
        return eventually()
                .pollInSameThread()
                .until(() -> event(""), event -> !event.get("data").asText().equals("BEEP"));
    }

    public List<Integer> nextNumbers(int count) {
        return Stream.generate(this::next)
                .limit(count)
                .map(event -> event.get("data").asInt())
                .toList();
    }
}

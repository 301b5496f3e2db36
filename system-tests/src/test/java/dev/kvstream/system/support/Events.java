package dev.kvstream.system.support;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.Replica;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Small events that a test can tell apart by their keys. */
public final class Events {
    private Events() {}

    public static String update(String key) {
        return paddedUpdate(key, 0);
    }

    public static String paddedUpdate(String key, int bytes) {
        return Api.json(
                "{'type':'BlockUpdateEvent','mooncake_key':'%s','replicas':[{'type':'disk','location':'%s'}]}",
                key, "x".repeat(bytes));
    }

    public static String updates(int count) {
        return IntStream.range(0, count).mapToObj(i -> update("k" + i)).collect(Collectors.joining("\n"));
    }

    /** A store of vLLM's block n, which has the tokens n and n, and follows block n - 1 unless it is block 1. */
    public static String block(int n, String medium) {
        return Api.json(
                "{'type':'BlockStored','block_hashes':[%d],'parent_block_hash':%s,'token_ids':[%d,%d],'block_size':2,'medium':'%s'}",
                n, n == 1 ? "null" : n - 1, n, n, medium);
    }

    public static String removal(int n, String medium) {
        return Api.json("{'type':'BlockRemoved','block_hashes':[%d],'medium':'%s'}", n, medium);
    }

    /** A Mooncake batch of one update. */
    public static byte[] batch(String key) {
        return paddedBatch(key, 0);
    }

    public static byte[] paddedBatch(String key, int bytes) {
        return BatchWriter.batch(1.5, List.of(new BlockUpdateEvent(key, List.of(Replica.disk("x".repeat(bytes))))));
    }

    /** Each record in a few words: "3:key" for a batch, "gap source 1-2", "reset source_restart". */
    public static List<String> describe(List<JsonNode> records) {
        return records.stream().map(Events::describe).toList();
    }

    public static String describe(JsonNode record) {
        if (record.has("events")) {
            return record.get("sequence") + ":"
                    + record.get("events")
                            .valueStream()
                            .map(event -> event.path("mooncake_key")
                                    .asText(event.get("type").asText()))
                            .collect(Collectors.joining(","));
        }
        if (!record.has("reason")) {
            JsonNode event = record.path("event");
            return (record.get("kind").asText() + " "
                            + (event.isObject()
                                    ? event.get("data")
                                    : event.asText() + " " + record.path("name").asText()))
                    .strip();
        }
        String words = record.get("kind").asText() + " " + record.get("reason").asText();
        return record.has("first_source_sequence")
                ? words + " " + record.get("first_source_sequence") + "-" + record.get("last_source_sequence")
                : words;
    }

    /** "0:k0" to "n-1:k(n-1)". */
    public static List<String> numbered(int count) {
        return IntStream.range(0, count).mapToObj(i -> i + ":k" + i).toList();
    }
}

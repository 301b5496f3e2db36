package dev.kvstream.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.ReleasedLog;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Repeats the reads that were recorded from the released version, and compares the answers. */
final class UpgradeReadChecker {
    private final Stack stack;
    private final Api api;
    private final ReleasedLog released;

    UpgradeReadChecker(Stack stack, ReleasedLog released) {
        this.stack = stack;
        this.api = stack.api();
        this.released = released;
    }

    /** A read that reaches the end of the log must also give its streams' share of the batches that were added. */
    void assertServesTheReleasedLogAndThen(List<JsonNode> added) throws IOException {
        for (JsonNode read : reads("forwards", added)) {
            String streams = read.get("streams").asText();
            String query = read.get("query").asText() + filterOf(streams);
            assertSameRecords(query, api.records(query), expected(read.get("records"), streams, added));
        }
        for (JsonNode read : reads("backwards", added)) {
            String streams = read.get("streams").asText();
            String before = read.get("before").asText();
            assertSameRecords(
                    "before=" + before + filterOf(streams),
                    readBackwards(before, streams),
                    expected(read.get("records"), streams, before.equals("latest") ? added : List.of()));
        }
        assertFollowsGiveTheLog(added);
        try (Libzmq libzmq = new Libzmq()) {
            for (Map.Entry<String, JsonNode> stream :
                    released.answers().get("replays").properties()) {
                List<String> payloads =
                        stream.getValue().valueStream().map(JsonNode::asText).toList();
                assertPayloads(
                        libzmq,
                        stream.getKey(),
                        payloads,
                        only(stream.getKey(), added).count());
            }
        }
    }

    /** The large record is slow to read, so only the read of the whole log includes it, once batches have been added. */
    private List<JsonNode> reads(String direction, List<JsonNode> added) {
        JsonNode reads = released.answers().get(direction);
        return reads.valueStream()
                .filter(read -> !includesLargeRecord(read) || (!added.isEmpty() && read.equals(reads.get(0))))
                .toList();
    }

    private boolean includesLargeRecord(JsonNode read) {
        return released.records(read.get("records")).stream()
                .anyMatch(record -> record.path("stream").asText().equals("large"));
    }

    private List<JsonNode> readBackwards(String before, String streams) {
        String path = "/api/v1/events?limit=" + released.answers().get("backward_page_records") + filterOf(streams);
        List<JsonNode> records = new ArrayList<>();
        String cursor = before;
        while (true) {
            JsonNode page = api.get(path + "&before=" + cursor).json();
            records.addAll(0, page.get("records").valueStream().toList());
            if (!page.get("more").asBoolean()) {
                return records;
            }
            cursor = page.get("cursor").asText();
        }
    }

    private void assertFollowsGiveTheLog(List<JsonNode> added) throws IOException {
        // A follow leaves out the system events that its manifest covers, whereas a later page repeats them.
        List<JsonNode> log = expected(released.answers().at("/forwards/0/records"), "", added).stream()
                .filter(record -> !record.path("event").asText().startsWith("create_"))
                .toList();
        if (!added.isEmpty()) {
            assertFollowGives("from=earliest", log);
        }

        // A subscriber gets the manifest first. This one acknowledges nothing, so it always resumes at the same place.
        Stream<JsonNode> manifest = log.stream().filter(record -> record.has("manifest"));
        List<JsonNode> unacknowledged = expected(released.answers().get("follower"), "alpha", added);
        assertFollowGives(
                "stream=alpha&subscriber_id=alpha:follower",
                Stream.concat(manifest, unacknowledged.stream()).toList());
    }

    private void assertFollowGives(String query, List<JsonNode> expected) throws IOException {
        List<JsonNode> records = new CopyOnWriteArrayList<>();
        try (SseClient follower = new SseClient(
                api,
                query,
                record -> records.add(((ObjectNode) record).deepCopy().without("id")))) {
            follower.read().awaitSeen(Events.describe(expected));
        }
        assertSameRecords("a follow of " + query, records, expected);
    }

    /** ZMQ and gRPC both give the bytes that the released version replayed, and no sequence is missing. */
    private void assertPayloads(Libzmq libzmq, String stream, List<String> oldPayloads, long addedBatches) {
        long first = released.answers().get("first_replayed_sequence").asLong();
        long end = released.answers().get("next_sequences").get(stream).asLong() + addedBatches;
        List<ReplayReply> replies;
        try (PeerSocket dealer = libzmq.open("DEALER").connect(stack.replayEndpoint())) {
            replies = Replays.untilEnd(dealer.send(Replays.EMPTY, Frames.sequence(first), stream.getBytes(UTF_8)));
        }
        List<String> payloads = replies.stream()
                .map(reply -> HexFormat.of().formatHex(reply.payload()))
                .toList();
        assertThat(replies)
                .extracting(ReplayReply::sequence)
                .as(stream)
                .isEqualTo(LongStream.range(first, end).boxed().toList());
        assertThat(payloads).as(stream).startsWith(oldPayloads.toArray(String[]::new));

        List<String> raw = new ArrayList<>();
        stack.grpc()
                .follow(ReadRequest.newBuilder()
                        .addStreams(stream)
                        .setFromSequence(first)
                        .setRaw(true)
                        .setLimit(payloads.size())
                        .build())
                .forEachRemaining(message -> message.getRecordsList().stream()
                        .filter(StreamRecord::hasBatch)
                        .forEach(record -> raw.add(HexFormat.of()
                                .formatHex(record.getBatch().getPayload().toByteArray()))));
        assertThat(raw).as(stream).isEqualTo(payloads);
    }

    private List<JsonNode> expected(JsonNode indexes, String streams, List<JsonNode> added) {
        return Stream.concat(released.records(indexes).stream(), only(streams, added))
                .toList();
    }

    /** The streams are separated by commas, and none means all. */
    private static Stream<JsonNode> only(String streams, List<JsonNode> batches) {
        List<String> names = List.of(streams.split(",", -1));
        return batches.stream()
                .filter(batch ->
                        streams.isEmpty() || names.contains(batch.get("stream").asText()));
    }

    private static String filterOf(String streams) {
        return streams.isEmpty() ? "" : "&stream=" + streams;
    }

    /** A failure shows short descriptions or a single record, since the whole log is too large to print. */
    private static void assertSameRecords(String read, List<JsonNode> actual, List<JsonNode> expected) {
        assertThat(Events.describe(actual)).as(read).containsExactlyElementsOf(Events.describe(expected));
        for (int i = 0; i < expected.size(); i++) {
            JsonNode record = actual.get(i);
            JsonNode wanted = expected.get(i);
            assertThat(record)
                    .withFailMessage(() -> "%s gave %.1000s in place of %.1000s".formatted(read, record, wanted))
                    .isEqualTo(wanted);
        }
    }
}

package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.bench.rig.Http;
import java.io.IOException;
import java.util.List;

/** One entry of a consumer's record. A position is a seqno, or on ZMQ a sequence. */
sealed interface Seen {
    /** Every publisher numbers its events. The stream is given by its role. */
    record Event(String stream, long number, long position) implements Seen {}

    /** A gap or a reset, with its reason and the positions that it names, if any. */
    record Notice(boolean reset, String reason, long first, long last) implements Seen {
        /** All that ZMQ can say. */
        static final String JUMP = "jump";

        boolean covers(long position) {
            return first <= position && position <= last;
        }
    }

    /** From a record of the HTTP API, or a CloudEvent of {@code /listen}; none for what the campaign did not publish. */
    static List<Seen> of(JsonNode record) {
        if (record.has("specversion")) {
            JsonNode data = record.get("data");
            return data.isNumber()
                    ? List.of(new Event(
                            Publishers.CLOUD,
                            data.asLong(),
                            record.get("_sequence_id").asLong()))
                    : of(data);
        }
        String kind = record.path("kind").asText();
        return switch (kind) {
            case "cloudevent" -> of(record.get("event"));
            case "gap", "reset" ->
                List.of(new Notice(
                        kind.equals("reset"),
                        record.get("reason").asText(),
                        record.path("first_seqno").asLong(),
                        record.path("last_seqno").asLong()));
            default ->
                record.findValuesAsText("mooncake_key").stream()
                        .<Seen>map(key -> new Event(
                                StreamNames.roleOf(record.get("stream").asText()),
                                Publishers.numberOf(key),
                                record.get("seqno").asLong()))
                        .toList();
        };
    }

    static int partitionOf(StreamRecord record) {
        return switch (record.getKindCase()) {
            case CLOUD_EVENT -> record.getCloudEvent().getPartition();
            case GAP -> record.getGap().getPartition();
            case RESET -> record.getReset().getPartition();
            default -> record.getBatch().getPartition();
        };
    }

    static List<Seen> of(StreamRecord record) throws IOException {
        return switch (record.getKindCase()) {
            case CLOUD_EVENT -> of(Http.JSON.readTree(record.getCloudEvent().getJson()));
            case GAP ->
                List.of(new Notice(
                        false,
                        record.getGap().getReason(),
                        record.getGap().getFirstSeqno(),
                        record.getGap().getLastSeqno()));
            case RESET ->
                List.of(new Notice(
                        true,
                        record.getReset().getReason(),
                        record.getReset().getFirstSeqno(),
                        record.getReset().getLastSeqno()));
            default ->
                record.getBatch().getEventsList().stream()
                        .filter(event -> event.hasBlockUpdate())
                        .<Seen>map(event -> new Event(
                                StreamNames.roleOf(record.getBatch().getStream()),
                                Publishers.numberOf(event.getBlockUpdate().getMooncakeKey()),
                                record.getBatch().getSeqno()))
                        .toList();
        };
    }
}

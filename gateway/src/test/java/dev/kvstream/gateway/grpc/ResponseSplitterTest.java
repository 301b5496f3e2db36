package dev.kvstream.gateway.grpc;

import static dev.kvstream.gateway.grpc.ResponseSplitter.MAX_MESSAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.EventBatch;
import dev.kvstream.api.v1.GapNotice;
import dev.kvstream.api.v1.ListStreamsRequest;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.api.v1.StreamSettings;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ResponseSplitterTest {
    private static final ByteString MIB = ByteString.copyFrom(new byte[1 << 20]);

    @Test
    void shouldSplitAFollowBetweenRecordsAndEventsAndGiveEachPartItsOwnCursor() {
        Records whole = records(batch("a", 2), batch("b", 2), batch("c", 7), batch("d", 1));

        List<Records> messages = ResponseSplitter.splitFollow(whole, (record, events) -> record + ":" + events);

        assertThat(messages).allMatch(message -> message.getSerializedSize() <= MAX_MESSAGE_BYTES);
        assertThat(messages).map(Records::getCursor).containsExactly("a", "b", "2:3", "2:6", "d");
        List<StreamRecord> records = messages.stream()
                .flatMap(message -> message.getRecordsList().stream())
                .toList();
        assertThat(records).map(StreamRecord::getCursor).containsExactly("a", "b", "2:3", "2:6", "c", "d");
        assertThat(records)
                .map(record -> record.getBatch().getContinued())
                .containsExactly(false, false, true, true, false, false);
        assertThat(typesOf(records)).isEqualTo(typesOf(whole.getRecordsList()));
    }

    @Test
    void shouldShortenAPageFromTheEndThatItIsReadTowards() {
        Records page = records(batch("a", 2), batch("b", 1), batch("c", 2));

        Records forwards = ResponseSplitter.shortenPage(page, ReadRequest.getDefaultInstance());
        Records backwards = ResponseSplitter.shortenPage(
                page, ReadRequest.newBuilder().setBefore("latest").build());

        assertThat(forwards.getRecordsList()).map(StreamRecord::getCursor).containsExactly("a", "b");
        assertThat(backwards.getRecordsList()).map(StreamRecord::getCursor).containsExactly("b", "c");
        assertThat(List.of(forwards, backwards)).map(Records::getCursor).containsExactly("b", "a");
        assertThat(List.of(forwards, backwards)).allMatch(Records::getMore);
    }

    @Test
    void shouldNotEndAPageWhereItBegan() {
        StreamRecord notice = StreamRecord.newBuilder()
                .setCursor("start")
                .setGap(GapNotice.getDefaultInstance())
                .build();

        Records page = ResponseSplitter.shortenPage(
                records(notice, batch("a", 5), batch("b", 1)),
                ReadRequest.newBuilder().setFrom("start").build());

        assertThat(page.getCursor()).isEqualTo("a");
    }

    @Test
    void shouldListStreamsInPagesOnlyForAClientThatAsks() {
        ListStreamsResponse.Builder all = ListStreamsResponse.newBuilder();
        StreamSettings settings =
                StreamSettings.newBuilder().setModel("m".repeat(1000)).build();
        for (int i = 10_000; i < 20_000; i++) {
            all.addStreams(Stream.newBuilder().setName("s" + i).setSettings(settings));
        }

        List<Stream> listed = new ArrayList<>();
        ListStreamsRequest.Builder request = ListStreamsRequest.newBuilder().setPageSize(-1);
        do {
            ListStreamsResponse page = ResponseSplitter.pageOf(all.build(), request.build());
            assertThat(page.getSerializedSize()).isLessThanOrEqualTo(MAX_MESSAGE_BYTES);
            listed.addAll(page.getStreamsList());
            request.setAfter(page.getNextAfter());
        } while (!request.getAfter().isEmpty());

        assertThat(listed).isEqualTo(all.getStreamsList());
        assertThat(ResponseSplitter.pageOf(all.build(), ListStreamsRequest.getDefaultInstance()))
                .isEqualTo(all.build());
    }

    private static StreamRecord batch(String cursor, int mebibytes) {
        EventBatch.Builder batch = EventBatch.newBuilder();
        for (int i = 0; i < mebibytes; i++) {
            batch.addEvents(Event.newBuilder().setType(cursor + i).setRaw(MIB));
        }
        return StreamRecord.newBuilder().setCursor(cursor).setBatch(batch).build();
    }

    private static Records records(StreamRecord... records) {
        return Records.newBuilder()
                .addAllRecords(List.of(records))
                .setCursor(records[records.length - 1].getCursor())
                .build();
    }

    private static List<String> typesOf(List<StreamRecord> records) {
        return records.stream()
                .flatMap(record -> record.getBatch().getEventsList().stream())
                .map(Event::getType)
                .toList();
    }
}

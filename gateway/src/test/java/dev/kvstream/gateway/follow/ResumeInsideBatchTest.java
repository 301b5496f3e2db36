package dev.kvstream.gateway.follow;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.access.Right;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.EventView;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.msgpack.core.MessageBufferPacker;
import org.msgpack.core.MessagePack;

/** Both partitions have two batches, at seqnos 5 and 6. Each batch has the events A, B, C and D. */
class ResumeInsideBatchTest {
    private static final String START = new Cursor(Map.of(0, at(4), 1, at(4))).encode();

    @Test
    void shouldResumeAfterTheLastEventThatWasSentUnderAnyFilter() throws IOException {
        String afterC = read(from(START, "A", "C", "D"), 0).get(0).cursorInside(2);

        assertThat(typesOf(read(from(afterC), 0))).containsExactly("D", "ABCD");
        assertThat(typesOf(read(from(afterC, "B", "D"), 0))).containsExactly("D", "BD");
        assertThat(typesOf(read(from(afterC, "B"), 0))).containsExactly("B");
    }

    @Test
    void shouldResumeTwiceInOneBatchAndThenGiveOrdinaryCursors() throws IOException {
        String afterA = read(from(START), 0).get(0).cursorInside(1);
        String afterB = read(from(afterA), 0).get(0).cursorInside(1);

        List<Delivery> rest = read(from(afterB), 0);

        assertThat(typesOf(rest)).containsExactly("CD", "ABCD");
        assertThat(rest.get(0).cursor()).isEqualTo(new Cursor(Map.of(0, at(5), 1, at(4))).encode());
    }

    @Test
    void shouldKeepItsPlaceInABatchWhileAnotherPartitionMoves() throws IOException {
        String insideOne = read(from(START), 0).get(0).cursorInside(1);
        assertThat(from(insideOne).cursor()).isEqualTo(insideOne);

        String insideBoth = read(from(insideOne), 1).get(1).cursorInside(3);

        assertThat(typesOf(read(from(insideBoth), 0))).containsExactly("BCD", "ABCD");
        assertThat(typesOf(read(from(insideBoth), 1))).containsExactly("D");
    }

    @Test
    void shouldResumeAnObserverLikewise() throws IOException {
        String afterB = read(from(START), 0).get(0).cursorInside(2);
        Caller observer = new Caller("observer", Set.of(Right.OBSERVE), List.of(), Long.MAX_VALUE);
        ReadProgress progress = new ReadProgress(
                Query.toFollow(ReadRequest.newBuilder().setFrom(afterB).build(), observer));

        assertThat(typesOf(read(progress, 0))).containsExactly("CD", "ABCD");
    }

    @Test
    void shouldSkipNothingOfAnotherLogsBatch() throws IOException {
        ReadProgress progress = from(read(from(START), 0).get(0).cursorInside(2));
        LogReadResponse.Builder page = page();
        page.getResetBuilder();

        List<Delivery> deliveries = read(progress, 0, page);

        assertThat(typesOf(deliveries.subList(1, 3))).containsExactly("ABCD", "ABCD");
    }

    @Test
    void shouldStandBeforeTheBatchForOtherUsesButAfterItForAMatch() throws IOException {
        String inside = read(from(START), 0).get(0).cursorInside(2);
        Query backwards =
                Query.toPage(ReadRequest.newBuilder().setBefore(inside).build(), Caller.LOCAL);

        assertThat(new ReadProgress(backwards).cursor()).isEqualTo(START);
        assertThat(Cursor.decode("to", inside).knownPositions()).isEqualTo(Map.of(0, at(4), 1, at(4)));
        assertThat(Cursor.decode("min_cursor", inside).positionsRoundedUp()).isEqualTo(Map.of(0, at(5), 1, at(4)));
    }

    private static ReadProgress from(String cursor, String... types) {
        return new ReadProgress(Query.toFollow(
                ReadRequest.newBuilder()
                        .setFrom(cursor)
                        .addAllTypes(List.of(types))
                        .build(),
                Caller.LOCAL));
    }

    private static List<Delivery> read(ReadProgress progress, int partition) throws IOException {
        return read(progress, partition, page());
    }

    private static List<Delivery> read(ReadProgress progress, int partition, LogReadResponse.Builder page) {
        PartitionReader reader = new PartitionReader(partition, progress, null, () -> 1);
        reader.start(ResolveResponse.newBuilder()
                .setAfter(progress.positionIn(partition))
                .build());
        return reader.advance(new LogPage(partition, page.build()));
    }

    private static LogReadResponse.Builder page() throws IOException {
        return LogReadResponse.newBuilder().setThrough(at(6)).setFrames(batch(5).concat(batch(6)));
    }

    private static ByteString batch(long seqno) throws IOException {
        try (MessageBufferPacker payload = MessagePack.newDefaultBufferPacker()) {
            payload.packArrayHeader(2).packDouble(1).packArrayHeader(4);
            for (String type : List.of("A", "B", "C", "D")) {
                payload.packMapHeader(2).packString("type").packString(type);
                payload.packString("token_ids").packArrayHeader(1).packInt(7);
            }
            return ByteStrings.of(List.of(Frame.builder(RecordType.BATCH, "s")
                    .seqno(seqno)
                    .payload(payload.toByteArray())
                    .build()));
        }
    }

    private static List<String> typesOf(List<Delivery> deliveries) {
        return deliveries.stream()
                .map(delivery -> ((BatchItem) delivery.item()).events())
                .map(events ->
                        String.join("", events.stream().map(EventView::type).toList()))
                .toList();
    }

    private static Position at(long seqno) {
        return Position.newBuilder().setEpoch(9).setSeqno(seqno).build();
    }
}

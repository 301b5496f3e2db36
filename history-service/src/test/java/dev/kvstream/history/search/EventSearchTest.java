package dev.kvstream.history.search;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.FoundEvents;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The pages of {@code /events}. A page is written here as the names of its events, one letter each. */
class EventSearchTest {
    private final List<String> ids = new ArrayList<>();
    private HistoryStore store;
    private LongSupplier clock = () -> 0;

    @BeforeEach
    void open(@TempDir Path folder) throws IOException {
        store = new EmbeddedStore(folder.resolve("history.mv"));
    }

    @AfterEach
    void close() {
        store.close();
    }

    @Test
    void shouldPageThroughEqualTimesAndSayMoreOnlyIfAnotherEventMatches() {
        append(0, 1, "a", "job");
        append(1, 1, "b", "job");
        append(0, 2, "c", "job");
        append(1, 2, "d", "job");
        append(0, 3, "e", "other");

        assertThat(pages(query(1))).containsExactly("a", "b", "c", "d", "e");
        assertThat(pages(query(5))).containsExactly("abcde");
        assertThat(pages(query(2).putValues("kind", "job"))).containsExactly("ab", "cd");
        assertThat(pages(query(2).setOffset(1))).containsExactly("bc", "de");
        assertThat(pages(query(2).setAfterNanos(1))).containsExactly("cd", "e");
        assertThat(pages(
                        query(2).addIds(ids.get(4)).addAllIds(ids.subList(0, 3)).addIds(ids.get(0))))
                .containsExactly("ab", "ce");
    }

    @Test
    void shouldNotLoseAnOlderEventThatReachesHistoryBetweenTwoPages() {
        append(0, 10, "a", "job");
        append(0, 20, "b", "job");
        FoundEvents first = new EventSearch(store, query(1).build()).run();

        append(1, 5, "c", "job");

        assertThat(pages(query(5).putAllAfterSeqnos(first.getNextSeqnosMap()))).containsExactly("cb");
    }

    @Test
    void shouldEndAPageBefore32Mebibytes() {
        List.of("a", "b", "c").forEach(name -> append(0, ids.size() + 1, name, "x".repeat(11 << 20)));

        assertThat(pages(query(10_000))).containsExactly("ab", "c");
    }

    @Test
    void shouldLetLinksBeFollowedThroughASlowSearch() {
        append(0, 1, "a", "job");
        List.of("b", "c", "d").forEach(name -> append(0, ids.size() + 1, name, "other"));
        append(0, 5, "e", "job");
        AtomicLong seconds = new AtomicLong();
        clock = () -> TimeUnit.SECONDS.toNanos(seconds.addAndGet(11));

        assertThat(pages(query(1).putValues("kind", "job"))).containsExactly("a", "", "e");
        assertThatThrownBy(() -> pages(query(2).putValues("kind", "job"))).hasMessageContaining("took over 20 s");
    }

    private static EventQuery.Builder query(int limit) {
        return EventQuery.newBuilder().setLimit(limit);
    }

    private List<String> pages(EventQuery.Builder query) {
        List<String> pages = new ArrayList<>();
        FoundEvents page;
        do {
            page = new EventSearch(store, query.build(), clock).run();
            pages.add(page.getJsonList().stream()
                    .map(ByteString::toStringUtf8)
                    .map(json -> json.substring(json.length() - 4, json.length() - 3))
                    .reduce("", String::concat));
            query.clearOffset().putAllAfterSeqnos(page.getNextSeqnosMap());
        } while (page.getMore());
        return pages;
    }

    private void append(int partition, long timeNanos, String name, String kind) {
        Heads heads = new Heads(store);
        long seqno = heads.get(partition).getHeadSeqno() + 1;
        Frame record = Frame.builder(RecordType.CLOUD_EVENT, "node")
                .seqno(seqno)
                .timeNanos(timeNanos)
                .payload("{\"data\":{\"kind\":\"%s\",\"name\":\"%s\"}}"
                        .formatted(kind, name)
                        .getBytes(UTF_8))
                .build();
        store.records(partition).put(0, List.of(record));
        heads.update(
                partition, old -> PartitionInfo.newBuilder().setHeadSeqno(seqno).build());
        ids.add(CloudEvents.idOf(partition, record));
    }
}

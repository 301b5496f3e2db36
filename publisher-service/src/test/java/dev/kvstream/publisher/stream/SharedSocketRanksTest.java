package dev.kvstream.publisher.stream;

import static dev.kvstream.publisher.stream.TestPartition.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.SourceStatus;
import dev.kvstream.api.v1.StreamState;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerEngine;
import dev.kvstream.testkit.PeerSocket;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Several data-parallel ranks on one libzmq socket, with and without {@code split_ranks}. */
class SharedSocketRanksTest {
    private final Libzmq libzmq = new Libzmq();
    private final String endpoint = FreePorts.endpoint();
    private TestPartition partition;
    private long batches;

    @TempDir
    Path folder;

    @BeforeEach
    void open() throws Exception {
        partition = new TestPartition(folder);
    }

    @AfterEach
    void close() throws IOException {
        partition.close();
        libzmq.close();
    }

    @Test
    void shouldFindGapsAndRestartsForEachRankAlone() {
        PeerEngine engine = new PeerEngine(libzmq, endpoint);
        follow("split_ranks: true");

        engine.awaitSubscriber().publish(0, batch(null));
        engine.publish(0, batch(1L));
        engine.publish(0, batch(255L));
        engine.publish(0, batch(256L));
        engine.publish(0, batch(-1L));
        engine.publish(2, batch(1L));
        engine.publish(0, batch(255L));
        engine.publish(1, batch(0L));

        partition.awaitLog("e/dp0", "0", "1");
        partition.awaitLog("e/dp1", "0", "gap 1-1", "2");
        partition.awaitLog("e/dp255", "0", "restart", "clear 255", "0");
        assertThat(partition.names()).containsExactly("e", "e/dp0", "e/dp1", "e/dp255");
        assertThat(partition.names())
                .extracting(name -> partition.get(name).getStatus().getState())
                .containsExactly(
                        StreamState.STREAM_STATE_DISCOVERING,
                        StreamState.STREAM_STATE_LIVE,
                        StreamState.STREAM_STATE_STALE,
                        StreamState.STREAM_STATE_LIVE);
        assertThat(sourceOf("e").getBadMessages()).isEqualTo(2);
        assertThat(sourceOf("e").getLastError()).startsWith("dp_rank: -1 is not from 0 to 255");
    }

    @Test
    void shouldResumeEachRankAfterThePublisherRestarts() throws Exception {
        PeerEngine engine = new PeerEngine(libzmq, endpoint);
        follow("split_ranks: true");
        engine.awaitSubscriber().publish(0, batch(0L));
        engine.publish(1, batch(0L));
        engine.publish(0, batch(1L));
        partition.awaitLog("e/dp1", "0");

        partition.close();
        partition = new TestPartition(folder);
        engine.awaitSubscriber().publish(2, batch(0L));
        engine.publish(0, batch(1L));

        partition.awaitLog("e/dp0", "0", "1", "2");
        partition.awaitLog("e/dp1", "0", "restart", "clear 1", "0");
    }

    @Test
    void shouldClearTheStreamWhenTurnedOnAndRetireItsRanksWhenTurnedOff() {
        PeerEngine engine = new PeerEngine(libzmq, endpoint);
        follow("");
        engine.awaitSubscriber().publish(0, batch(0L));
        partition.awaitLog("e", "0");

        follow("split_ranks: true");
        engine.awaitSubscriber().publish(0, batch(1L));
        partition.awaitLog("e/dp1", "0");
        follow("");
        engine.awaitSubscriber().publish(1, batch(0L));

        partition.awaitLog("e/dp1", "0", "clear 1", "retired");
        partition.awaitLog("e", "0", "restart", "clear 0", "gap 0-0", "1");
    }

    @Test
    void shouldPutTheRanksOfABoundSourceUnderTheirTopics() {
        follow("bind: true");
        send(dialIn(), "a", 0, 0);
        partition.awaitLog("e/a", "0");

        follow("bind: true split_ranks: true");
        PeerSocket engine = dialIn();
        send(engine, "a", 0, 0);
        send(engine, "a", 0, 1);
        send(engine, "a/dp1", 0, 0);
        send(engine, "", 0, 1);
        partition.awaitLog("e/dp1", "0");

        assertThat(partition.names()).containsExactly("e", "e/a", "e/a/dp0", "e/a/dp1", "e/dp1");
        assertThat(partition.get("e/a").getStatus().getState()).isEqualTo(StreamState.STREAM_STATE_DISCOVERING);
        assertThat(partition.get("e/a/dp1").getStatus().getState()).isEqualTo(StreamState.STREAM_STATE_LIVE);
        assertThat(sourceOf("e").getLastError()).isEqualTo("stream: \"e/a/dp1\" was discovered by \"e/a\"");

        follow("bind: true");
        assertThat(partition.names()).containsExactly("e", "e/a");
        partition.awaitLog("e/a", "0", "restart", "clear 0");
        partition.awaitLog("e/a/dp1", "0", "clear 1", "retired");
    }

    @Test
    void shouldDiscoverADeletedTopicAndItsRankAgain() {
        follow("bind: true split_ranks: true");
        PeerSocket engine = dialIn();
        send(engine, "a", 0, 1);
        partition.awaitLog("e/a/dp1", "0");

        partition.run(table -> table.drop("e/a", Tenancy.getDefaultInstance()));
        send(engine, "a", 1, 1);

        partition.awaitLog("e/a/dp1", "0", "clear 1", "gap 0-0", "1");
        assertThat(partition.get("e/a/dp1").getStatus().getParent()).isEqualTo("e/a");
    }

    @Test
    void shouldSplitTheRanksOfEachAddressOfAName() {
        PeerEngine engine = new PeerEngine(libzmq, endpoint);
        String source = "source { endpoint: '" + endpoint.replace("127.0.0.1", "localhost") + "' dns: true ";
        partition.put("e", source + "split_ranks: true } semantics { clear: 'gpu' }");
        engine.awaitSubscriber().publish(0, batch(1L));
        partition.awaitLog("e/127.0.0.1/dp1", "0");
        assertThat(partition.get("e/127.0.0.1/dp1").getSettings().getSemantics().getClear())
                .isEqualTo("gpu");

        partition.put("e", source + "}");

        eventually(() -> assertThat(partition.names()).containsExactly("e", "e/127.0.0.1"));
    }

    @Test
    void shouldClearEveryRankOfOneSequenceAtARestart() {
        PeerEngine engine = new PeerEngine(libzmq, endpoint);
        follow("");

        engine.awaitSubscriber().publish(0, batch(3L));
        engine.publish(1, batch(1L));
        engine.publish(0, batch(2L));
        engine.publish(0, batch(2L));

        partition.awaitLog("e", "0", "1", "restart", "clear 1", "clear 3", "0", "restart", "clear 2", "0");
    }

    @Test
    void shouldClearTheLastRankFromBeforeThePublisherRestartedToo() throws Exception {
        PeerEngine engine = new PeerEngine(libzmq, endpoint);
        follow("");
        engine.awaitSubscriber().publish(0, batch(3L));
        partition.awaitLog("e", "0");
        partition.close();
        partition = new TestPartition(folder);

        engine.awaitSubscriber().publish(2, batch(1L));
        engine.publish(0, batch(1L));

        partition.awaitLog("e", "0", "gap 1-1", "2", "restart", "clear 1", "clear 3", "0");
    }

    @Test
    void shouldClearEveryRankOfARetiredStream() {
        follow("bind: true");
        PeerSocket engine = dialIn();
        send(engine, "a", 0, 0);
        send(engine, "a", 1, 1);
        partition.awaitLog("e/a", "0", "1");

        partition.put("e", "");

        partition.awaitLog("e/a", "0", "1", "clear 0", "clear 1", "retired");
    }

    @ParameterizedTest
    @CsvSource({"ranks: 2, ranks gives each a socket", "replay_endpoint: \"tcp://127.0.0.1:1\", names no rank"})
    void shouldRefuseWhatCannotBeSplit(String option, String cause) {
        assertThatThrownBy(() -> follow("split_ranks: true " + option))
                .isInstanceOf(MalformedException.class)
                .hasMessageStartingWith("source.split_ranks: ")
                .hasMessageContaining(cause);
        assertThat(partition.names()).isEmpty();
    }

    private void follow(String options) {
        partition.put("e", "source { endpoint: '" + endpoint + "' " + options + " }");
    }

    private SourceStatus sourceOf(String stream) {
        return partition.get(stream).getStatus().getSource();
    }

    /** Returns once the source has subscribed. */
    private PeerSocket dialIn() {
        PeerSocket engine = libzmq.open("XPUB").connect(endpoint);
        engine.receive();
        return engine;
    }

    private void send(PeerSocket engine, String topic, long sequence, long rank) {
        engine.send(topic.getBytes(UTF_8), Frames.sequence(sequence), batch(rank));
    }

    /** No two batches are equal, so none is taken for a duplicate. */
    private byte[] batch(@Nullable Long rank) {
        BlockRemoved event = new BlockRemoved(List.of(BlockHash.of(++batches)), "GPU", null);
        return BatchWriter.join(1.5, List.of(BatchWriter.pack(event::pack)), rank);
    }
}

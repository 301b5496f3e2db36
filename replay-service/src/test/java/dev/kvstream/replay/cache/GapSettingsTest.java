package dev.kvstream.replay.cache;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.CacheLimits;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.replay.follow.LocalPage;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** After a gap, the fold has only the settings of the log's head for the records that lead up to it. */
class GapSettingsTest {
    @Test
    void shouldStayStaleIfAClearWasFoldedWithLaterSettings(@TempDir Path folder) throws IOException {
        List<Frame> records = List.of(
                definition(1, "gpu"),
                record(2, RecordType.BATCH, ByteString.copyFrom(BatchWriter.clear(EventFormat.ENGINE_MAP, 1, 0L))),
                definition(3, "all"));
        PartitionState head = new PartitionState(PartitionCheckpoint.getDefaultInstance());
        records.forEach(head::apply);
        CacheState state =
                new CacheState(new CacheDirectory(new PartitionFiles(folder)).openScratch(), 1, HashKey.random());

        try (PartitionCache cache = new PartitionCache(
                state,
                PartitionCheckpoint.getDefaultInstance(),
                Position.getDefaultInstance(),
                CacheLimits.getDefaultInstance())) {
            cache.passGap(1, head.checkpoint());
            cache.apply(
                    new LocalPage(LogReadResponse.getDefaultInstance(), records.subList(1, 3)), StateSize.UNBOUNDED);

            assertThat(state.figuresOf("s").stale()).isTrue();
        }
    }

    private static Frame definition(long seqno, String clear) {
        StreamDefinition.Builder definition = StreamDefinition.newBuilder();
        definition.getSettingsBuilder().getSemanticsBuilder().setClear(clear);
        return record(seqno, RecordType.STREAM_DEFINED, definition.build().toByteString());
    }

    private static Frame record(long seqno, RecordType type, ByteString payload) {
        return Frame.builder(type, "s")
                .seqno(seqno)
                .payload(payload.toByteArray())
                .build();
    }
}

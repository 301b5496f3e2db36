package dev.kvstream.log.frame;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.RingWriter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FrameTest {
    private final List<FrameBuilder> drafts = List.of(
            Frame.builder(RecordType.BATCH, "é/1")
                    .timeNanos(7)
                    .scopeId(0xFFFF_FFFFL)
                    .sequence(3)
                    .sourceSequence(0)
                    .count(2)
                    .clears(true)
                    .format(3)
                    .payload("batch".getBytes(UTF_8))
                    .keyNotes("notes".getBytes(UTF_8)),
            Frame.builder(RecordType.BATCH, "é/1").txnId(9).scopeId(0).payload(new byte[3000]),
            Frame.builder(RecordType.OVERWRITE_NOTED, ""));

    @Test
    void shouldCarryTheRingsOwnBytesThroughAnyNumberOfBuffers(@TempDir Path folder) throws IOException {
        try (RingLock lock = RingLock.acquire(folder.resolve("ring"));
                RingWriter writer = RingWriter.create(lock, RingGeometry.ofSize(1 << 20), 1, 1)) {
            writer.nameFlow(1, "é/1");
            List<Frame> written = drafts.stream()
                    .map(draft ->
                            draft.stage(writer, new Descriptor(), draft.stream().isEmpty() ? 0 : 1, 1))
                    .toList();
            writer.commit();
            RecordReader reader = new RecordReader(writer.ring());
            FrameBuffer wire = new FrameBuffer(0);
            for (Frame frame : written) {
                assertThat(reader.read(frame.seqno())).isEqualTo(frame);
                assertThat(reader.copyTo(wire)).isTrue();
            }

            List<Frame> received = FrameBuffer.parse(wire.encoded());

            assertThat(received).isEqualTo(written);
            assertThat(received).map(Frame::scopeId).containsExactly(0xFFFF_FFFFL, 0L, Frame.NO_SCOPE);
            assertThat(received).map(frame -> frame.toBuilder().build()).isEqualTo(written);
            assertThat(FrameBuffer.parse(ByteBuffer.wrap(FrameBuffer.encode(written))))
                    .isEqualTo(written);
            assertThat(received.get(0).payload()).asString(UTF_8).isEqualTo("batch");
            assertThat(received.get(0).keyNotes()).asString(UTF_8).isEqualTo("notes");
            assertThat(ByteBuffer.wrap(FrameBuffer.encode(received))).isEqualTo(wire.encoded());
        }
    }

    @Test
    void shouldRefuseAFrameThatIsCutShortAnywhere() {
        byte[] encoded = FrameBuffer.encode(List.of(drafts.get(0).build()));

        for (int length = 1; length < encoded.length; length++) {
            ByteBuffer cut = ByteBuffer.wrap(encoded, 0, length);
            assertThatThrownBy(() -> FrameBuffer.parse(cut)).hasMessage("A frame is cut short");
        }
    }
}

package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.PartitionState;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A partition's checkpoint is either refused as damaged, or gives a state that can be saved and restored. The input is
 * tried as the whole file, and as the body after a right header and checksum.
 */
class PartitionCheckpointFuzzTest {
    private static final int CHECKSUM_OFFSET = 8;
    private static final int CHECKED_OFFSET = 12;
    private static final byte[] HEADER = Checkpoint.encode(PartitionCheckpoint.getDefaultInstance());

    static Stream<byte[]> fuzz() {
        PartitionCheckpoint.Builder saved = PartitionCheckpoint.newBuilder();
        saved.addEpochsBuilder().setId(1).setFirstSeqno(1);
        saved.addTombstonesBuilder().setName("old").setNextSequence(3);
        saved.addIdempotencyKeysBuilder()
                .setKeyDigest(ByteString.copyFromUtf8("key"))
                .setTimeNanos(5);
        saved.addEndedTopicsBuilder().setDeclaringStream("fleet").setTopic("topic");
        PartitionState state = new PartitionState(saved.build());
        Seeds.frames().forEach(state::apply);
        return Stream.of(state.checkpoint().toByteArray());
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) throws IOException {
        for (byte[] file : List.of(input, withHeader(input))) {
            Optional<PartitionCheckpoint> decoded =
                    Parsing.attempt(file, InvalidProtocolBufferException.class, () -> Checkpoint.decode(file));
            if (decoded.isPresent()) {
                PartitionCheckpoint saved = new PartitionState(decoded.get()).checkpoint();
                assertEquals(saved, new PartitionState(Checkpoint.decode(Checkpoint.encode(saved))).checkpoint());
            }
        }
    }

    private static byte[] withHeader(byte[] body) {
        byte[] file = Seeds.joined(List.of(HEADER, body));
        CRC32C crc = new CRC32C();
        crc.update(file, CHECKED_OFFSET, file.length - CHECKED_OFFSET);
        return ByteBuffer.wrap(file)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(CHECKSUM_OFFSET, (int) crc.getValue())
                .array();
    }
}

package dev.kvstream.history.store.mongo;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.fuzz.Parsing;
import dev.kvstream.fuzz.Seeds;
import dev.kvstream.fuzz.SegmentRules;
import dev.kvstream.history.store.Segment;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.Stream;
import org.bson.BsonBinaryReader;
import org.bson.BsonDocument;
import org.bson.RawBsonDocument;
import org.bson.codecs.BsonDocumentCodec;
import org.bson.codecs.DecoderContext;
import org.junit.jupiter.params.provider.MethodSource;

/** A document of {@code segments}, as BSON, is either refused as damaged or gives a sound segment. */
class MongoSegmentFuzzTest {
    private static final BsonDocumentCodec CODEC = new BsonDocumentCodec();

    static Stream<byte[]> fuzz() {
        return Stream.of(Seeds.frames(), Seeds.frames().subList(0, 1)).map(frames -> {
            ByteBuffer bson = new RawBsonDocument(SegmentDocuments.toDocument(0, Segment.of(1, true, frames)), CODEC)
                    .getByteBuffer()
                    .asNIO();
            return Arrays.copyOf(bson.array(), bson.limit());
        });
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] bson) {
        BsonDocument document;
        try (BsonBinaryReader reader = new BsonBinaryReader(ByteBuffer.wrap(bson))) {
            document = CODEC.decode(reader, DecoderContext.builder().build());
        } catch (RuntimeException | OutOfMemoryError notBson) {
            // The driver's decoder is not under test. It trusts lengths, since a server sends only valid BSON.
            return;
        }
        Parsing.attempt(bson, IllegalStateException.class, () -> SegmentDocuments.toSegment(document))
                .ifPresent(segment -> {
                    SegmentRules.assertSound(segment);
                    assertEquals(segment, SegmentDocuments.toSegment(SegmentDocuments.toDocument(0, segment)));
                });
    }
}

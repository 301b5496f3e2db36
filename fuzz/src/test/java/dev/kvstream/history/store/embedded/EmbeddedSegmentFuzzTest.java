package dev.kvstream.history.store.embedded;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.fuzz.Parsing;
import dev.kvstream.fuzz.Seeds;
import dev.kvstream.fuzz.SegmentRules;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.Segment;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.h2.mvstore.MVMap;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A segment in the embedded store is either refused as damaged, or is sound. The input replaces two stored values: it is
 * the length of the outline in one byte, the outline, and the frames of one part.
 */
class EmbeddedSegmentFuzzTest {
    private static final RecordRange EVERYTHING = new RecordRange(0, Long.MAX_VALUE, 0, Set.of(), 100, 1 << 20);

    private static StoreFile file;
    private static EmbeddedSegments segments;
    private static MVMap<Long, byte[]> outlines;
    private static MVMap<String, byte[]> parts;

    @BeforeAll
    static void storeOneSegment(@TempDir Path directory) throws IOException {
        file = new StoreFile(directory.resolve("history"));
        segments = new EmbeddedSegments(file, 0);
        segments.put(List.of(Segment.of(1, true, Seeds.frames())));
        outlines = file.byNumber("segments.0");
        parts = file.byName("segment-frames.0");
    }

    @AfterAll
    static void close() {
        file.close();
    }

    static Stream<byte[]> fuzz() {
        byte[] outline = outlines.get(outlines.firstKey());
        return Stream.of(
                Seeds.joined(List.of(new byte[] {(byte) outline.length}, outline, parts.get(parts.firstKey()))));
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) {
        if (input.length == 0) {
            return;
        }
        int outlineEnd = Math.min(input.length, 1 + Byte.toUnsignedInt(input[0]));
        byte[] outline = outlines.put(outlines.firstKey(), Arrays.copyOfRange(input, 1, outlineEnd));
        byte[] part = parts.put(parts.firstKey(), Arrays.copyOfRange(input, outlineEnd, input.length));
        try {
            Parsing.attempt(input, IllegalStateException.class, EmbeddedSegmentFuzzTest::scan)
                    .ifPresent(found -> found.forEach(SegmentRules::assertSound));
            Parsing.attempt(input, IllegalStateException.class, () -> segments.findBySequence("a", 1));
            Parsing.attempt(
                    input, IllegalStateException.class, () -> segments.outlines(Set.of("a"), Long.MAX_VALUE, 1));
        } finally {
            outlines.put(outlines.firstKey(), outline);
            parts.put(parts.firstKey(), part);
        }
    }

    private static List<Segment> scan() {
        List<Segment> found = new ArrayList<>();
        segments.scan(EVERYTHING, found::add);
        return found;
    }
}

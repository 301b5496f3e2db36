package dev.kvstream.history.store.embedded;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.StoredSegment;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.Segment;
import dev.kvstream.history.store.SegmentParser;
import dev.kvstream.history.store.SegmentTable;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.Names;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.LongFunction;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.type.LongDataType;
import org.h2.mvstore.type.StringDataType;

/**
 * One partition's segments. A segment's id is its first seqno with a copy number in the low 16 bits, so ids are in order
 * of first seqno. Each part's frames are a value of their own, so that a reader of one stream loads only that.
 */
final class EmbeddedSegments implements SegmentTable {
    private static final int COPY_BITS = 16;

    private final StoreFile file;

    /** Id to its StoredSegment. */
    private final MVMap<Long, byte[]> outlines;

    /** These two have a key for each part. The frames are in order of id, so that an append writes at the map's end. */
    private final MVMap<String, byte[]> frames;

    private final MVMap<String, Long> byStream;

    EmbeddedSegments(StoreFile file, int partition) {
        this.file = file;
        outlines = file.byNumber("segments." + partition);
        frames = file.byName("segment-frames." + partition);
        byStream = file.open("segments-by-stream." + partition, StringDataType.INSTANCE, LongDataType.INSTANCE);
    }

    @Override
    public void put(List<Segment> segments) {
        file.change(() -> segments.forEach(this::put));
    }

    @Override
    public void scan(RecordRange range, Predicate<Segment> visitor) {
        long firstId = Segment.blockStart(range.afterSeqno() + 1) << COPY_BITS;
        long lastId = lastIdAt(range.throughSeqno());
        file.look(() -> {
            Iterator<Long> ids = range.channels().isEmpty()
                    ? outlines.cursor(firstId, lastId, false)
                    : NameIndex.valuesOf(byStream, range.channels(), firstId, lastId);
            boolean more = true;
            while (more && ids.hasNext()) {
                long id = ids.next();
                StoredSegment outline = outline(id);
                more = outline.getLastSeqno() <= range.afterSeqno()
                        || outline.getEpochStart() < range.epochStart()
                        || visitor.test(load(id, outline, range.channels()));
            }
        });
    }

    @Override
    public List<String> streams() {
        return file.reading(() -> NameIndex.namesIn(byStream));
    }

    @Override
    public OptionalLong findByTime(long timeNanos) {
        return file.reading(() -> {
            long rank = NameIndex.firstRank(
                    0, outlines.sizeAsLong(), at -> outline(outlines.getKey(at)).getTimeNanos() >= timeNanos);
            return rank == 0 ? OptionalLong.empty() : OptionalLong.of(outlines.getKey(rank - 1) >>> COPY_BITS);
        });
    }

    @Override
    public OptionalLong findBySeqno(String stream, long seqno) {
        return lastPart(stream, part -> part.getFirstSeqno() <= seqno);
    }

    @Override
    public OptionalLong findBySequence(String stream, long sequence) {
        return lastPart(stream, part -> part.getFirstSequence() <= sequence);
    }

    @Override
    public OptionalLong firstSeqno() {
        return file.reading(
                () -> outlines.isEmpty() ? OptionalLong.empty() : OptionalLong.of(outlines.firstKey() >>> COPY_BITS));
    }

    @Override
    public List<Outline> outlines(Set<String> streams, long throughSeqno, int limit) {
        return file.reading(() -> {
            List<Outline> found = new ArrayList<>();
            for (Iterator<Long> ids = NameIndex.valuesOf(byStream, streams, 0, lastIdAt(throughSeqno));
                    ids.hasNext() && found.size() < limit; ) {
                long id = ids.next();
                StoredSegment outline = outline(id);
                Set<Map.Entry<String, StoredSegment.Part>> parts =
                        outline.getPartsMap().entrySet();
                if (parts.stream()
                        .anyMatch(part -> streams.contains(part.getKey())
                                && part.getValue().getFirstSeqno() <= throughSeqno)) {
                    found.add(new Outline(
                            Long.toString(id),
                            parts.stream()
                                    .map(part -> lastFrameOf(part.getKey(), part.getValue()))
                                    .toList(),
                            outline.getCount()));
                }
            }
            return found;
        });
    }

    @Override
    public Optional<Segment> load(Outline segment) {
        long id = Long.parseLong(segment.id());
        return file.reading(
                () -> isUnchanged(segment) ? Optional.of(load(id, outline(id), Set.of())) : Optional.empty());
    }

    @Override
    public void delete(List<Outline> segments) {
        file.change(() -> segments.forEach(segment -> remove(Long.parseLong(segment.id()))));
    }

    @Override
    public void deleteSuperseded(long epochStart) {
        file.change(() -> outlines.keyIterator(Segment.blockStart(epochStart) << COPY_BITS)
                .forEachRemaining(id -> {
                    StoredSegment outline = outline(id);
                    if (outline.getEpochStart() < epochStart && outline.getLastSeqno() >= epochStart) {
                        remove(id);
                    }
                }));
    }

    /** It commits, since the segments that one sweep rewrites may together be larger than the heap. */
    @Override
    public boolean replace(Outline segment, Segment rest) {
        return file.writing(() -> {
            if (!isUnchanged(segment)) {
                return false;
            }
            remove(Long.parseLong(segment.id()));
            put(rest);
            file.commit();
            return true;
        });
    }

    private boolean isUnchanged(Outline segment) {
        long id = Long.parseLong(segment.id());
        return outlines.containsKey(id) && outline(id).getCount() == segment.count();
    }

    private static Frame lastFrameOf(String stream, StoredSegment.Part part) {
        return Frame.builder(RecordType.BATCH, stream)
                .seqno(part.getLastSeqno())
                .sequence(part.getLastSequence())
                .timeNanos(part.getLastTimeNanos())
                .build();
    }

    private void put(Segment segment) {
        long id = segment.firstSeqno() << COPY_BITS;
        while (outlines.containsKey(id)) {
            id++;
        }
        StoredSegment.Builder outline = StoredSegment.newBuilder()
                .setEpochStart(segment.epochStart())
                .setLastSeqno(segment.lastSeqno())
                .setTimeNanos(segment.timeNanos())
                .setExhaustive(segment.exhaustive())
                .setCount(segment.count());
        for (Map.Entry<String, List<Frame>> part : segment.parts().entrySet()) {
            List<Frame> batches = part.getValue();
            Frame last = batches.get(batches.size() - 1);
            outline.putParts(
                    part.getKey(),
                    StoredSegment.Part.newBuilder()
                            .setFirstSeqno(batches.get(0).seqno())
                            .setLastSeqno(last.seqno())
                            .setLastSequence(last.sequence())
                            .setLastTimeNanos(last.timeNanos())
                            .setFirstSequence(batches.get(0).sequence())
                            .build());
            frames.put(partKey(id, part.getKey()), FrameBuffer.encode(batches));
            byStream.put(StoreFile.keyOf(part.getKey(), id), id);
        }
        frames.put(separatorKey(id), StoreFile.SEPARATOR);
        outlines.put(id, outline.build().toByteArray());
    }

    private void remove(long id) {
        if (outlines.containsKey(id)) {
            for (String stream : outline(id).getPartsMap().keySet()) {
                frames.remove(partKey(id, stream));
                byStream.remove(StoreFile.keyOf(stream, id));
            }
            frames.remove(separatorKey(id));
            outlines.remove(id);
        }
    }

    private Segment load(long id, StoredSegment outline, Set<String> streams) {
        SegmentParser parser = new SegmentParser(id >>> COPY_BITS, outline.getLastSeqno());
        for (String stream : outline.getPartsMap().keySet()) {
            if (streams.isEmpty() || streams.contains(stream)) {
                parser.addPart(stream, frames.get(partKey(id, stream)));
            }
        }
        return parser.finish(outline.getEpochStart(), outline.getExhaustive());
    }

    /** Parts are in order from block to block, but not always within one, so the bisection's last block is searched whole. */
    private OptionalLong lastPart(String stream, Predicate<StoredSegment.Part> test) {
        return file.reading(() -> {
            LongFunction<StoredSegment.Part> partAt =
                    rank -> part(requireNonNull(byStream.get(byStream.getKey(rank))), stream);
            long first = NameIndex.rankAfter(byStream, stream, 0);
            long end = NameIndex.rankAfter(byStream, stream, Long.MAX_VALUE);
            long failing = NameIndex.firstRank(first, end, rank -> !test.test(partAt.apply(rank)));
            long searchEnd = failing == end
                    ? end
                    : NameIndex.rankAfter(
                            byStream,
                            stream,
                            lastIdAt(Segment.blockEnd(partAt.apply(failing).getFirstSeqno())));
            return LongStream.iterate(searchEnd - 1, rank -> rank >= first, rank -> rank - 1)
                    .mapToObj(partAt)
                    .filter(test)
                    .mapToLong(StoredSegment.Part::getFirstSeqno)
                    .findFirst();
        });
    }

    private StoredSegment.Part part(long id, String stream) {
        StoredSegment.Part part = outline(id).getPartsMap().get(stream);
        if (part == null) {
            throw SegmentParser.damageAt(id >>> COPY_BITS, "it lacks the part of " + Names.quote(stream));
        }
        return part;
    }

    private StoredSegment outline(long id) {
        return Messages.parse(StoredSegment.parser(), requireNonNull(outlines.get(id)), 0);
    }

    private static String partKey(long id, String stream) {
        return HexFormat.of().toHexDigits(id) + stream;
    }

    /** It follows the keys of the segment's parts, and is no part's key, since no batch's stream is empty. */
    private static String separatorKey(long id) {
        return partKey(id + 1, "");
    }

    /** The highest id of a segment that starts at or before a seqno. */
    private static long lastIdAt(long seqno) {
        return seqno >= Long.MAX_VALUE >>> COPY_BITS ? Long.MAX_VALUE : ((seqno + 1) << COPY_BITS) - 1;
    }
}

package dev.kvstream.ring;

import dev.kvstream.ring.discovery.RingTail;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/**
 * Follows a ring in a process of its own, and ends at the first record that is wrong or that it was not told of. A second
 * iterator keeps reading the oldest record, which is the next to be overwritten, in place and without its checksum.
 */
final class StressReader {
    private static final Descriptor RECORD = new Descriptor();
    private static long reads;
    private static long inlineReads;
    private static long expired;
    private static long gaps;

    private StressReader() {}

    public static void main(String[] arguments) throws IOException {
        RingTail tail = new RingTail(Path.of(arguments[0]), "events", RecordFilter.ALL);
        RingReader oldest = tail.ring().newReader();
        long expected = tail.reader().position();
        for (long polls = 1; ; polls++) {
            RingTail.Found found = tail.poll(RECORD);
            switch (found) {
                case RECORD -> {
                    require(RECORD.seqno() == expected++, "a record out of turn");
                    checkInPlace(tail.reader());
                }
                case GAP -> {
                    require(tail.firstLost() == expected && tail.lastLost() >= expected, "a gap out of turn");
                    expected = tail.lastLost() + 1;
                    gaps++;
                }
                case NOTHING -> {}
                default -> System.out.println(found + " " + (expected - 1));
            }
            oldest.seek(tail.ring().floorSeqno());
            if (oldest.tryNext(RECORD) == ReadResult.READY) {
                checkInPlace(oldest);
            }
            if (polls % 500_000 == 0) {
                System.out.println("counts " + reads + " " + expired + " " + gaps + " " + inlineReads);
            }
        }
    }

    private static void checkInPlace(RingReader reader) {
        ByteBuffer payload = reader.peek(RECORD);
        boolean right =
                Records.hasRightFields(RECORD) && payload.equals(ByteBuffer.wrap(Records.payloadOf(RECORD.seqno())));
        if (reader.check(RECORD)) {
            require(right, "a torn record");
            reads++;
            inlineReads += RECORD.isInline() ? 1 : 0;
        } else {
            expired++;
        }
    }

    private static void require(boolean holds, String fault) {
        if (!holds) {
            throw new AssertionError(fault + " at " + RECORD.seqno());
        }
    }
}

package dev.kvstream.ring;

import dev.kvstream.ring.discovery.RingHost;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;

/** Writes a ring until it is killed: a short record inline and on its own, and others in commits of three. */
final class EndlessWriter {
    private static final int COMMIT_RECORDS = 3;

    private EndlessWriter() {}

    public static void main(String[] arguments) throws IOException {
        RingWriter writer = RingWriter.open(RingLock.acquire(Path.of(arguments[0])));
        Path file = writer.ring().file();
        writer.nameType(1, "numbered");
        RingHost unused = new RingHost(file.resolveSibling("rings.sock"), new TreeMap<>(Map.of("events", file)));
        while (true) {
            if (isInline(writer.nextSeqno())) {
                Records.commitInline(writer);
            } else {
                Records.stage(writer, COMMIT_RECORDS);
                writer.commit();
            }
        }
    }

    /** In a ring that has had no other writer. */
    static boolean endsACommit(long seqno) {
        long end = 0;
        while (end < seqno) {
            end += isInline(end + 1) ? 1 : COMMIT_RECORDS;
        }
        return end == seqno;
    }

    private static boolean isInline(long firstOfCommit) {
        return Records.lengthOf(firstOfCommit) <= Descriptor.MAX_INLINE_BYTES;
    }
}

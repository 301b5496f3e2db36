package dev.kvstream.ring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.kvstream.ring.discovery.RingHost;
import dev.kvstream.ring.discovery.RingTail;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RingTailTest {
    private static final RingGeometry GEOMETRY = new RingGeometry(256, 1 << 16);

    @TempDir
    Path root;

    private final Descriptor record = new Descriptor();
    private Path file;
    private Path socket;
    private RingLock lock;
    private RingWriter writer;
    private RingHost host;

    @BeforeEach
    void start() throws IOException {
        file = Files.createDirectory(root.resolve("longer than a socket's address ".repeat(4)))
                .resolve("events.ring");
        socket = file.resolveSibling("rings.sock");
        lock = RingLock.acquire(file);
        replaceRing(7, 1);
    }

    @AfterEach
    void stop() throws IOException {
        host.close();
        lock.close();
    }

    @Test
    void shouldGoOnInANewFileOfTheSameEpochAndResetInAnother() throws IOException {
        try (RingTail tail = new RingTail(socket, "events", RecordFilter.ALL)) {
            Records.commitEach(writer, 2);
            host.close();
            assertThat(next(tail, 3)).containsExactly("1", "2", "WRITER_GONE");

            replaceRing(7, 5);
            Records.commitEach(writer, 1);
            assertThat(next(tail, 3)).containsExactly("WRITER_BACK", "GAP 3-4", "5");

            host.close();
            replaceRing(8, 300);
            Records.commitEach(writer, 1);
            assertThat(next(tail, 3)).containsExactly("WRITER_GONE", "RESET", "300");
        }
    }

    @Test
    void shouldFilterByTypeStreamAndTransactionAndAllocateNothing() throws IOException {
        writer.nameType(1, "wanted");
        writer.nameFlow(1, "a");
        writer.nameFlow(2, "b");
        for (int i = 0; i < 200; i++) {
            writer.append(new Descriptor().type(1 + i % 2).flowId(i % 3).txnId(i % 5), new byte[100], 0, 100);
            writer.commit();
        }
        RecordFilter filter = new RecordFilter(Set.of("wanted"), Set.of("b"), 4);
        try (RingTail tail = new RingTail(socket, "events", filter)) {
            assertThat(next(tail, 3)).containsExactly("15", "45", "75");

            RingReader reader = tail.reader();
            byte[] buffer = new byte[100];
            var threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
            long before = threads.getCurrentThreadAllocatedBytes();
            int good = 0;
            for (int i = 0; i < 100_000; i++) {
                reader.seek(1);
                good += tail.poll(record) == RingTail.Found.RECORD
                                && reader.peek(record).hasRemaining()
                                && reader.verify(record)
                                && reader.tryFull(record, buffer) == ReadResult.READY
                        ? 1
                        : 0;
            }
            assertThat(threads.getCurrentThreadAllocatedBytes() - before)
                    .as("the JVM's own first calls aside")
                    .isLessThan(100_000);
            assertThat(good).isEqualTo(100_000);
        }
    }

    @Test
    void shouldRefuseAnotherVersionAndAnUnknownRingAndMirrorTheFilesPermissions() throws IOException {
        Path link = Files.createSymbolicLink(root.resolve("s"), socket);
        try (SocketChannel reader = SocketChannel.open(UnixDomainSocketAddress.of(link))) {
            reader.write(UTF_8.encode("KVSTRING 2\n"));
            assertThat(java.nio.channels.Channels.newInputStream(reader).readAllBytes())
                    .asString()
                    .startsWith("REFUSED the rings have format version 1");
        }
        assertThatThrownBy(() -> new RingTail(socket, "trace", RecordFilter.ALL))
                .hasMessage("The writer has no trace ring, only [events]");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(socket)))
                .isEqualTo("rw-rw----");
    }

    @ParameterizedTest
    @ValueSource(longs = {0, 1, 9999})
    void shouldReportADamagedSeqnoRatherThanWaitOrSkip(long damaged) throws IOException {
        Records.commitEach(writer, 3);
        writer.ring().slots.put(writer.ring().slotOf(2), damaged);

        try (RingTail tail = new RingTail(socket, "events", RecordFilter.ALL)) {
            assertThatThrownBy(() -> next(tail, 2))
                    .isInstanceOf(RingFormatException.class)
                    .hasMessageEndingWith("record 2");
        }
    }

    private void replaceRing(long epoch, long firstSeqno) throws IOException {
        writer = RingWriter.create(lock, GEOMETRY, epoch, firstSeqno);
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r-----"));
        host = new RingHost(socket, new TreeMap<>(Map.of("events", file)));
    }

    private List<String> next(RingTail tail, int count) {
        List<String> found = new ArrayList<>();
        await().pollInSameThread().pollInterval(Duration.ofMillis(2)).until(() -> {
            RingTail.Found next = tail.poll(record);
            switch (next) {
                case NOTHING -> {}
                case RECORD -> found.add(Long.toString(record.seqno()));
                case GAP -> found.add("GAP " + tail.firstLost() + "-" + tail.lastLost());
                default -> found.add(next.name());
            }
            return found.size() == count;
        });
        return found;
    }
}

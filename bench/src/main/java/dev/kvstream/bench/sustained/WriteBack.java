package dev.kvstream.bench.sustained;

import dev.kvstream.bench.measure.Work;
import java.io.File;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;

/**
 * Writes a system's dirty pages to disk during that system's own turns. Left alone, Linux writes a page half a minute
 * after it was changed, in either system's turn, or never if a short time to live has deleted the file by then.
 */
public final class WriteBack {
    private static final Duration INTERVAL = Duration.ofMillis(250);

    /** The ring is rewritten in place, so it is written only a little more often than Linux would write it. */
    private static final Duration REWRITTEN_INTERVAL = Duration.ofSeconds(25);

    /** A file's time of modification comes from a coarse clock. */
    private static final long CLOCK_SLACK_MS = 20;

    private static final class Folder {
        final File path;
        final Duration interval;
        long flushedMs;

        Folder(Path path, Duration interval) {
            this.path = path.toFile();
            this.interval = interval;
        }
    }

    private final List<Folder> folders;

    /** For a store, all of whose bytes have to reach the disk once. */
    WriteBack(Path store) {
        this.folders = List.of(new Folder(store, INTERVAL));
    }

    WriteBack(Path store, Path partition) {
        this.folders = List.of(new Folder(store, INTERVAL), new Folder(partition, REWRITTEN_INTERVAL));
    }

    /** Flushes on another thread while the work runs, and then waits for a flush that is under way. */
    void during(Work work) throws Exception {
        CountDownLatch finished = new CountDownLatch(1);
        FutureTask<Boolean> flusher = new FutureTask<>(() -> {
            do {
                flushDueFolders();
            } while (!finished.await(INTERVAL.toMillis(), TimeUnit.MILLISECONDS));
            return true;
        });
        new Thread(flusher, "write-back").start();
        try {
            work.run();
        } finally {
            finished.countDown();
        }
        flusher.get();
    }

    private void flushDueFolders() throws IOException {
        for (Folder folder : folders) {
            long nowMs = System.currentTimeMillis();
            if (nowMs - folder.flushedMs >= folder.interval.toMillis()) {
                flush(folder.path, folder.flushedMs - CLOCK_SLACK_MS);
                folder.flushedMs = nowMs;
            }
        }
    }

    private static void flush(File file, long changedSinceMs) throws IOException {
        File[] children = file.listFiles();
        if (children != null) {
            for (File child : children) {
                flush(child, changedSinceMs);
            }
        } else if (file.isFile() && file.lastModified() >= changedSinceMs) {
            try (FileChannel channel = FileChannel.open(file.toPath())) {
                channel.force(false);
            } catch (NoSuchFileException expired) {
                // The system has deleted the file meanwhile, so there is nothing to write.
            }
        }
    }
}

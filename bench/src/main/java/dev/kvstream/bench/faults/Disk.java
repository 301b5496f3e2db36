package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;

/** The folder of the ring, MongoDB and Redis. One that can be filled is a small tmpfs, which takes root to mount. */
final class Disk {
    private static final long BYTES = 2L << 30;
    private static final long MARGIN_BYTES = 8 << 20;

    final Path folder;

    private final Path log;
    private final boolean fillable;

    Disk(Path logs, boolean fillable) throws IOException {
        this.folder = Files.createDirectory(logs.resolve("disk"));
        this.log = logs.resolve("mount.log");
        this.fillable = fillable;
        if (fillable) {
            Program.run(log, "mount", "-t", "tmpfs", "-o", "size=" + BYTES, "kvstream", folder);
            Runtime.getRuntime().addShutdownHook(new Thread(this::unmount));
        }
    }

    void fill() throws IOException {
        Rig.require(fillable, "the disk is not the campaign's own");
        FileStore store = Files.getFileStore(folder);
        try {
            // Shrinking the file system is far quicker than filling all of it.
            resize(store.getTotalSpace() - store.getUsableSpace() + MARGIN_BYTES);
        } catch (IOException tooSmall) {
            // Another writer took more than the margin meanwhile, so it is filled the slow way.
        }
        try (OutputStream rest = Files.newOutputStream(folder.resolve("filler"))) {
            while (store.getUsableSpace() > 0) {
                rest.write(new byte[1 << 20]);
            }
        } catch (IOException full) {
            // Another writer took the last of it.
        }
    }

    void free() throws IOException {
        if (Files.deleteIfExists(folder.resolve("filler"))) {
            resize(BYTES);
        }
    }

    private void resize(long bytes) throws IOException {
        Program.run(log, "mount", "-o", "remount,size=" + bytes, folder);
    }

    private void unmount() {
        try {
            new ProcessBuilder("umount", "--lazy", folder.toString())
                    .inheritIO()
                    .start()
                    .onExit()
                    .join();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** The folder of the ring, MongoDB and Redis. One that can be filled is a small tmpfs, which takes root to mount. */
final class Disk {
    final Path folder;

    private final Path log;
    private final boolean fillable;

    Disk(Path logs, boolean fillable) throws IOException {
        this.folder = Files.createDirectory(logs.resolve("disk"));
        this.log = logs.resolve("mount.log");
        this.fillable = fillable;
        if (fillable) {
            Program.run(log, "mount", "-t", "tmpfs", "-o", "size=2g", "kvstream", folder);
            Runtime.getRuntime().addShutdownHook(new Thread(this::unmount));
        }
    }

    void fill() throws IOException {
        Rig.require(fillable, "the disk is not the campaign's own");
        try {
            long most = Files.getFileStore(folder).getUsableSpace() - (1 << 20);
            Program.run(log, "fallocate", "-l", most, folder.resolve("filler"));
        } catch (IOException tooMuch) {
            // Another writer took some meanwhile, so it is filled the slow way.
            Files.write(folder.resolve("filler"), new byte[0]);
        }
        try (OutputStream rest = Files.newOutputStream(folder.resolve("filler"), StandardOpenOption.APPEND)) {
            while (Files.getFileStore(folder).getUsableSpace() > 0) {
                rest.write(new byte[1 << 20]);
            }
        } catch (IOException full) {
            // Another writer took the last of it.
        }
    }

    void free() throws IOException {
        Files.deleteIfExists(folder.resolve("filler"));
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

package dev.kvstream.ring;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.UUID;

/** Names this run of the operating system. Mapped pages outlive a process, but not a boot. */
final class BootId {
    private static final Path LINUX_BOOT_ID = Path.of("/proc/sys/kernel/random/boot_id");

    private BootId() {}

    static long current() {
        try {
            UUID id = UUID.fromString(Files.readString(LINUX_BOOT_ID).strip());
            return id.getMostSignificantBits() ^ id.getLeastSignificantBits();
        } catch (IOException | IllegalArgumentException notLinux) {
            return ProcessHandle.of(1)
                    .flatMap(init -> init.info().startInstant())
                    .map(Instant::getEpochSecond)
                    .orElse(0L);
        }
    }
}

package dev.kvstream.ring;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** Makes files for mapping. A sparse one would turn a full disk into a crash at some later store. */
public final class Preallocated {
    private static final int CHUNK_BYTES = 1 << 20;

    private Preallocated() {}

    /** Writes a file of that size: the prefix, then zeros. */
    public static void write(Path file, ByteBuffer prefix, long size) throws IOException {
        try (FileChannel channel = FileChannel.open(
                file, StandardOpenOption.CREATE, StandardOpenOption.TRUNCATE_EXISTING, StandardOpenOption.WRITE)) {
            while (prefix.hasRemaining()) {
                channel.write(prefix);
            }
            ByteBuffer zeros = ByteBuffer.allocate((int) Math.min(CHUNK_BYTES, size));
            while (channel.position() < size) {
                channel.write(zeros.clear().limit((int) Math.min(zeros.capacity(), size - channel.position())));
            }
        }
    }
}

package dev.kvstream.replay.cache;

import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CacheSegment;
import dev.kvstream.log.PartitionFiles;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.zip.CRC32C;
import java.util.zip.CheckedInputStream;
import java.util.zip.CheckedOutputStream;
import org.jspecify.annotations.Nullable;

/**
 * The files of the cache state in a partition's folder: a checkpoint's {@code manifest} and its {@code ID.segment}s, and
 * scratch files that have no name. Nothing is synced, since checksums reveal damage and history has a copy.
 *
 * <pre>the manifest: | CRC32C of the rest, little-endian:4 | a CacheManifest |</pre>
 */
final class CacheDirectory {
    static final int CHUNK_BYTES = 4 << 20;

    /** A write leaves as much free as it takes, up to this, since the publisher ends if it cannot write its checkpoint. */
    private static final long RESERVED_BYTES = 32 << 20;

    /** Writes a segment's bytes, and leaves the stream open. */
    @FunctionalInterface
    interface SegmentWriter {
        void writeTo(OutputStream out) throws IOException;
    }

    private final Path directory;

    CacheDirectory(PartitionFiles files) {
        this.directory = files.cacheDirectory();
    }

    /** The number of chunks in which history keeps a segment. */
    static long chunksOf(CacheSegment segment) {
        return (segment.getBytes() + CHUNK_BYTES - 1) / CHUNK_BYTES;
    }

    static long generationOf(CacheManifest manifest) {
        return manifest.getSegments(manifest.getSegmentsCount() - 1).getId();
    }

    /** Opens an empty file that only this user can read, and that goes when it is closed or the process ends. */
    FileChannel openScratch() throws IOException {
        return FileChannel.open(
                Files.createTempFile(create(), "scratch", ""),
                StandardOpenOption.READ,
                StandardOpenOption.WRITE,
                StandardOpenOption.DELETE_ON_CLOSE);
    }

    /** The size of the whole file system. */
    long diskBytes() throws IOException {
        return create().toFile().getTotalSpace();
    }

    /** Throws unless that many more bytes leave room on the disk for the publisher. */
    void requireRoom(long bytes) throws IOException {
        long usable = create().toFile().getUsableSpace();
        if (bytes + Math.min(bytes, RESERVED_BYTES) > usable) {
            throw new IOException("the disk has " + (usable >> 10) + " KiB free, which is too little for "
                    + (bytes >> 10) + " KiB more");
        }
    }

    /** Returns null if there is none, and throws if it is damaged. */
    @Nullable
    CacheManifest readManifest() throws IOException {
        if (!Files.exists(manifest())) {
            return null;
        }
        ByteBuffer bytes = ByteBuffer.wrap(Files.readAllBytes(manifest())).order(ByteOrder.LITTLE_ENDIAN);
        if (bytes.remaining() < Integer.BYTES || bytes.getInt() != checksum(bytes.slice())) {
            throw new DamagedCheckpointException("its manifest has a wrong checksum");
        }
        return CacheManifest.parseFrom(bytes);
    }

    /** Replaces the manifest in one step, and deletes the files that it does not name. */
    void writeManifest(CacheManifest manifest) throws IOException {
        ByteBuffer body = manifest.toByteString().asReadOnlyByteBuffer();
        ByteBuffer bytes = ByteBuffer.allocate(Integer.BYTES + body.remaining()).order(ByteOrder.LITTLE_ENDIAN);
        Path draft = Files.write(
                create().resolve("manifest.new"),
                bytes.putInt(checksum(body.slice())).put(body).array());
        Files.move(draft, manifest(), StandardCopyOption.ATOMIC_MOVE);
        Set<Path> kept = new HashSet<>(List.of(manifest()));
        manifest.getSegmentsList().forEach(segment -> kept.add(pathOf(segment.getId())));
        deleteAllBut(kept);
    }

    void deleteCheckpoint() throws IOException {
        deleteAllBut(Set.of());
    }

    CacheSegment writeSegment(long id, SegmentWriter writer) throws IOException {
        create();
        CRC32C crc = new CRC32C();
        try (OutputStream out = new CheckedOutputStream(Files.newOutputStream(pathOf(id)), crc)) {
            writer.writeTo(out);
        } catch (IOException | RuntimeException e) {
            Files.deleteIfExists(pathOf(id));
            throw e;
        }
        return CacheSegment.newBuilder()
                .setId(id)
                .setBytes(Files.size(pathOf(id)))
                .setCrc32C((int) crc.getValue())
                .build();
    }

    boolean hasSegmentsOf(CacheManifest manifest) {
        return manifest.getSegmentsList().stream().allMatch(segment -> Files.exists(pathOf(segment.getId())));
    }

    /** Opens a segment after testing its checksum, and throws {@link DamagedCheckpointException} if that is wrong. */
    InputStream openSegment(CacheSegment segment) throws IOException {
        Path path = pathOf(segment.getId());
        CRC32C crc = new CRC32C();
        try (InputStream in = new CheckedInputStream(Files.newInputStream(path), crc)) {
            if (in.transferTo(OutputStream.nullOutputStream()) != segment.getBytes()
                    || (int) crc.getValue() != segment.getCrc32C()) {
                throw new DamagedCheckpointException("the segment " + segment.getId() + " has a wrong checksum");
            }
        }
        return Files.newInputStream(path);
    }

    private void deleteAllBut(Set<Path> kept) throws IOException {
        try (DirectoryStream<Path> files = Files.newDirectoryStream(create(), "{manifest*,*.segment}")) {
            for (Path file : files) {
                if (!kept.contains(file)) {
                    Files.deleteIfExists(file);
                }
            }
        }
    }

    /** The checkpoint has prompts' tokens, so no other user may read it. The partition's folder is the publisher's to make. */
    private Path create() throws IOException {
        if (!Files.isDirectory(directory)) {
            try {
                Files.createDirectory(
                        directory, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
            } catch (FileAlreadyExistsException madeMeanwhile) {
                return directory;
            }
        }
        return directory;
    }

    private Path manifest() {
        return directory.resolve("manifest");
    }

    private Path pathOf(long segmentId) {
        return directory.resolve(segmentId + ".segment");
    }

    private static int checksum(ByteBuffer bytes) {
        CRC32C crc = new CRC32C();
        crc.update(bytes);
        return (int) crc.getValue();
    }
}

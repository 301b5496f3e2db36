package dev.kvstream.replay.cache;

import dev.kvstream.api.internal.CacheSegment;
import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import java.util.zip.CRC32C;

/** Sends the bytes of one segment to history, a chunk at a time, as they are written. */
final class SegmentUpload extends OutputStream {
    private final CacheHistoryClient history;
    private final long id;
    private final CRC32C crc = new CRC32C();
    private final ByteArrayOutputStream chunk = new ByteArrayOutputStream();
    private long sentBytes;

    SegmentUpload(CacheHistoryClient history, long id) {
        this.history = history;
        this.id = id;
    }

    @Override
    public void write(int value) {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
        crc.update(bytes, offset, length);
        int written = 0;
        while (written < length) {
            int part = Math.min(length - written, CacheDirectory.CHUNK_BYTES - chunk.size());
            chunk.write(bytes, offset + written, part);
            written += part;
            if (chunk.size() == CacheDirectory.CHUNK_BYTES) {
                sendChunk();
            }
        }
    }

    /** Sends the last chunk, and describes the segment that was sent. */
    CacheSegment.Builder finish() {
        if (chunk.size() > 0) {
            sendChunk();
        }
        return CacheSegment.newBuilder().setId(id).setBytes(sentBytes).setCrc32C((int) crc.getValue());
    }

    private void sendChunk() {
        history.putChunk(id + sentBytes / CacheDirectory.CHUNK_BYTES, chunk.toByteArray());
        sentBytes += chunk.size();
        chunk.reset();
    }
}

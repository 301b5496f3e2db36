package dev.kvstream.fuzz;

import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;

/**
 * A cache state's scratch file in memory. A state writes and maps 4 MiB of a real file before it stores its first block,
 * which would take nearly all of the fuzzer's time. This channel gives out the same buffers again once it is closed.
 */
final class MemoryChannel extends FileChannel {
    private static final Deque<MappedByteBuffer> SPARE = new ArrayDeque<>();

    private final List<MappedByteBuffer> mapped = new ArrayList<>();

    @Override
    public MappedByteBuffer map(MapMode mode, long position, long size) {
        MappedByteBuffer buffer =
                SPARE.isEmpty() ? (MappedByteBuffer) ByteBuffer.allocateDirect((int) size) : SPARE.pop();
        mapped.add(buffer);
        return buffer;
    }

    /** A state writes only zeros, to reserve room on the disk. */
    @Override
    public int write(ByteBuffer source, long position) {
        return source.remaining();
    }

    @Override
    public FileChannel truncate(long size) {
        return this;
    }

    @Override
    protected void implCloseChannel() {
        mapped.forEach(SPARE::push);
    }

    @Override
    public int read(ByteBuffer target) {
        throw new UnsupportedOperationException();
    }

    @Override
    public int read(ByteBuffer target, long position) {
        throw new UnsupportedOperationException();
    }

    @Override
    public long read(ByteBuffer[] targets, int offset, int length) {
        throw new UnsupportedOperationException();
    }

    @Override
    public int write(ByteBuffer source) {
        throw new UnsupportedOperationException();
    }

    @Override
    public long write(ByteBuffer[] sources, int offset, int length) {
        throw new UnsupportedOperationException();
    }

    @Override
    public long position() {
        throw new UnsupportedOperationException();
    }

    @Override
    public FileChannel position(long position) {
        throw new UnsupportedOperationException();
    }

    @Override
    public long size() {
        throw new UnsupportedOperationException();
    }

    @Override
    public void force(boolean metadata) {
        throw new UnsupportedOperationException();
    }

    @Override
    public long transferTo(long position, long count, WritableByteChannel target) {
        throw new UnsupportedOperationException();
    }

    @Override
    public long transferFrom(ReadableByteChannel source, long position, long count) {
        throw new UnsupportedOperationException();
    }

    @Override
    public FileLock lock(long position, long size, boolean shared) {
        throw new UnsupportedOperationException();
    }

    @Override
    public FileLock tryLock(long position, long size, boolean shared) {
        throw new UnsupportedOperationException();
    }
}

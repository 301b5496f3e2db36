package dev.kvstream.log.frame;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.RingReader;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Frames end to end in one array that grows as needed, as they are sent and stored. It is for one thread. */
public final class FrameBuffer {
    private static final int MAX_CACHED_NAMES = 4096;

    private final Descriptor scratch = new Descriptor();
    private final Map<String, byte[]> names = new HashMap<>();
    private byte[] bytes;
    private int length;

    public FrameBuffer(int expectedBytes) {
        this.bytes = new byte[expectedBytes];
    }

    private static FrameBuffer of(List<Frame> frames) {
        FrameBuffer buffer =
                new FrameBuffer(frames.stream().mapToInt(Frame::encodedLength).sum());
        frames.forEach(buffer::add);
        return buffer;
    }

    /**
     * Finds the frames in an array, between a buffer's position and its limit. They share the array.
     *
     * @throws IllegalArgumentException if the last of them is cut short, or if one's notes do not fit its body
     */
    public static List<Frame> parse(ByteBuffer encoded) {
        List<Frame> frames = new ArrayList<>();
        Descriptor descriptor = new Descriptor();
        byte[] bytes = encoded.array();
        int end = encoded.arrayOffset() + encoded.limit();
        String stream = "";
        int streamOffset = 0;
        int streamLength = 0;
        for (int offset = encoded.arrayOffset() + encoded.position(); offset < end; ) {
            requireWhole(end - offset >= FrameLayout.NAME_OFFSET);
            descriptor.readFrom(bytes, offset);
            int nameOffset = offset + FrameLayout.NAME_OFFSET;
            int bodyOffset = nameOffset + FrameLayout.nameLength(bytes, offset);
            requireWhole(descriptor.length() >= 0 && descriptor.length() <= end - bodyOffset);
            if (!Arrays.equals(bytes, nameOffset, bodyOffset, bytes, streamOffset, streamOffset + streamLength)) {
                streamOffset = nameOffset;
                streamLength = bodyOffset - nameOffset;
                stream = new String(bytes, streamOffset, streamLength, UTF_8);
            }
            if (!FrameLayout.notesFit(descriptor, bytes, bodyOffset)) {
                throw new IllegalArgumentException("The notes of frame " + descriptor.seqno() + " do not fit its body");
            }
            long scopeId = FrameLayout.scopeId(bytes, offset);
            frames.add(new Frame(descriptor, stream, scopeId, bytes, offset, bodyOffset, descriptor.length()));
            offset = bodyOffset + descriptor.length();
        }
        return frames;
    }

    /** The frames end to end, in an array that has nothing else. */
    public static byte[] encode(List<Frame> frames) {
        return of(frames).bytes;
    }

    /** A frame that was parsed is copied byte for byte. */
    public void add(Frame frame) {
        if (frame.encodedOffset == Frame.NOT_ENCODED) {
            int bodyOffset = begin(frame.describe(scratch), frame.stream(), frame.scopeId());
            System.arraycopy(frame.bytes, frame.bodyOffset, bytes, bodyOffset, frame.bodyLength);
            length = bodyOffset + frame.bodyLength;
        } else {
            reserve(frame.encodedLength());
            System.arraycopy(frame.bytes, frame.encodedOffset, bytes, length, frame.encodedLength());
            length += frame.encodedLength();
        }
    }

    public int length() {
        return length;
    }

    /** The frames so far, in place. */
    public ByteBuffer encoded() {
        return ByteBuffer.wrap(bytes, 0, length);
    }

    /** Empties the buffer, so that its array is used again. Nobody may still be reading {@link #encoded}. */
    public void clear() {
        length = 0;
    }

    /** The size of the array. */
    public int capacity() {
        return bytes.length;
    }

    /** Copies a record straight from the ring, and returns whether the ring still had its body. */
    boolean add(RingReader ring, Descriptor descriptor, String stream, long scopeId) {
        int bodyOffset = begin(descriptor, stream, scopeId);
        boolean whole = ring.copy(descriptor, bytes, bodyOffset);
        if (whole) {
            length = bodyOffset + descriptor.length();
        }
        return whole;
    }

    /** Writes all of a frame but its body, and returns where the body goes. */
    private int begin(Descriptor descriptor, String stream, long scopeId) {
        if (names.size() >= MAX_CACHED_NAMES) {
            names.clear();
        }
        byte[] name = names.computeIfAbsent(stream, text -> text.getBytes(UTF_8));
        reserve(FrameLayout.NAME_OFFSET + name.length + descriptor.length());
        descriptor.writeTo(bytes, length);
        FrameLayout.putScopeId(bytes, length, scopeId);
        FrameLayout.putName(bytes, length, name);
        return length + FrameLayout.NAME_OFFSET + name.length;
    }

    private void reserve(int more) {
        if (more > bytes.length - length) {
            bytes = Arrays.copyOf(bytes, Math.max(length + more, 2 * bytes.length));
        }
    }

    private static void requireWhole(boolean whole) {
        if (!whole) {
            throw new IllegalArgumentException("A frame is cut short");
        }
    }
}

package dev.kvstream.replay.follow;

import com.google.protobuf.ByteString;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import dev.kvstream.log.frame.RecordReader;
import java.util.ArrayList;
import java.util.List;

/** Where a page's frames are collected. Either way, a payload is copied once on its way out of the ring. */
sealed interface PageFrames {
    /** Says about how many bytes are to come, before the first frame does. */
    default void expect(int bytes) {}

    /** Takes the reader's present record, and returns whether its payload was still there. */
    boolean add(RecordReader reader);

    void add(Frame frame);

    /** Each frame in an array of its own, for a reader in this process. */
    record Listed(List<Frame> list) implements PageFrames {
        Listed() {
            this(new ArrayList<>());
        }

        @Override
        public boolean add(RecordReader reader) {
            Frame frame = reader.frame();
            return frame != null && list.add(frame);
        }

        @Override
        public void add(Frame frame) {
            list.add(frame);
        }
    }

    /** The frames end to end, for the wire. */
    final class Encoded implements PageFrames {
        private FrameBuffer buffer = new FrameBuffer(0);

        @Override
        public void expect(int bytes) {
            buffer = new FrameBuffer(bytes);
        }

        @Override
        public boolean add(RecordReader reader) {
            return reader.copyTo(buffer);
        }

        @Override
        public void add(Frame frame) {
            buffer.add(frame);
        }

        ByteString bytes() {
            return ByteStrings.of(buffer);
        }
    }
}

package dev.kvstream.gateway.pubsub;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;

/**
 * The {@code cursor} of {@code /events}: the seqno that a search has reached in each partition. A time would not do, since
 * partitions reach history at their own pace. It is pairs of varints, partition and seqno, in base64url.
 */
final class EventCursor {
    private EventCursor() {}

    static String encode(Map<Integer, Long> seqnos) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        CodedOutputStream out = CodedOutputStream.newInstance(bytes);
        try {
            for (Map.Entry<Integer, Long> position : seqnos.entrySet()) {
                out.writeUInt32NoTag(position.getKey());
                out.writeUInt64NoTag(position.getValue());
            }
            out.flush();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes.toByteArray());
    }

    static Map<Integer, Long> decode(String text) {
        Map<Integer, Long> seqnos = new HashMap<>();
        try {
            CodedInputStream in =
                    CodedInputStream.newInstance(Base64.getUrlDecoder().decode(text));
            while (!in.isAtEnd()) {
                long partition = in.readUInt64();
                long seqno = in.readUInt64();
                if (partition < 0
                        || partition >= Limits.MAX_PARTITIONS
                        || seqno < 0
                        || seqnos.put((int) partition, seqno) != null) {
                    throw notACursor(text);
                }
            }
        } catch (IOException | IllegalArgumentException e) {
            throw notACursor(text);
        }
        return seqnos;
    }

    private static MalformedException notACursor(String text) {
        return new MalformedException("cursor: " + Names.quote(text) + " is not from a Link header of /events");
    }
}

package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Gives a stream's settings an entity tag, and checks a caller's {@code If-Match} against it. */
final class EntityTags {
    private static final String ANY = "*";
    private static final int TAG_BYTES = 12;

    private EntityTags() {}

    /**
     * The tag is a digest of what the log holds, so it survives restarts and failovers. It covers the settings that the
     * API shows, which of them are the stream's own, and the last deletion of the name.
     */
    static String of(StreamCheckpointOrBuilder stream) {
        StreamDefinition definition = stream.getDefinition();
        byte[] shown = Inheritance.shown(definition).toByteArray();
        MessageDigest digest = sha256();
        digest.update(ByteBuffer.allocate(Long.BYTES + Integer.BYTES)
                .putLong(stream.getHiddenThrough())
                .putInt(shown.length)
                .array());
        digest.update(shown);
        digest.update(Inheritance.ownSettings(definition).toByteArray());
        return HexFormat.of().formatHex(digest.digest(), 0, TAG_BYTES);
    }

    /** An empty list sets no condition. Check the caller's scopes first, since the refusal tells whether the stream exists. */
    static void requireMatch(List<String> ifMatch, String name, @Nullable StreamCheckpointOrBuilder stream) {
        if (ifMatch.isEmpty()) {
            return;
        }
        if (stream == null) {
            throw new RefusedException(ErrorCode.ABORTED, "If-Match: there is no stream " + Names.quote(name));
        }
        if (!ifMatch.contains(ANY) && !ifMatch.contains(of(stream))) {
            throw new RefusedException(
                    ErrorCode.ABORTED,
                    "If-Match: the settings of " + Names.quote(name) + " have another ETag; read them again");
        }
    }

    private static MessageDigest sha256() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has SHA-256", e);
        }
    }
}

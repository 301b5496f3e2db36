package dev.kvstream.publisher.log;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.PartitionState;
import java.nio.ByteBuffer;
import java.util.List;

/** Decides which scope a record is written for. */
public final class RecordScopes {
    private RecordScopes() {}

    /** Whether the definition gives the name of a deleted stream to another scope. */
    public static boolean takesOverDeletedName(PartitionState state, String stream, ByteBuffer definition) {
        return state.wasDropped(stream) && state.scopeIdOf(stream) != scopeIdOf(state, definition);
    }

    /** Gives each record of a commit its stream's scope. A definition counts from its own record on. */
    static void assign(PartitionState state, List<FrameBuilder> drafts) {
        String stream = "";
        long scopeId = Frame.NO_SCOPE;
        for (int i = 0; i < drafts.size(); i++) {
            FrameBuilder draft = drafts.get(i);
            if (draft.type() == RecordType.STREAM_DEFINED) {
                scopeId = scopeIdOf(state, draft.build().payloadBuffer());
            } else if (!draft.stream().equals(stream)) {
                scopeId = draft.stream().isEmpty() ? Frame.NO_SCOPE : state.scopeIdOf(draft.stream());
            }
            stream = draft.stream();
            draft.scopeId(scopeId);
        }
    }

    private static long scopeIdOf(PartitionState state, ByteBuffer definition) {
        try {
            return state.scopes()
                    .idOf(StreamDefinition.parseFrom(definition).getSettings().getCollection());
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalArgumentException("The record is not a stream's definition", e);
        }
    }
}

package dev.kvstream.gateway.publish;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.LooseEvents;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;

/** Refuses a publish that is too large, with the same code whichever way it came in. */
public final class PublishSize {
    /** Packing adds the names of fields to each event. The result must fit one message to the publisher. */
    private static final int MAX_PACKED_BYTES = 3 * Limits.MAX_PAYLOAD_BYTES;

    private PublishSize() {}

    /** Throws {@link RefusedException}, naming the field, if its bytes are more than a publish may have. */
    public static void requireWithinLimit(String field, long bytes) {
        if (bytes > Limits.MAX_PAYLOAD_BYTES) {
            throw tooLarge(field + ": " + bytes + " bytes is over the limit of 16 MiB");
        }
    }

    static void requireWithinLimit(LogPublishRequest request) {
        if (request.getSerializedSize() <= LooseEvents.MAX_EVENT_BYTES) {
            return;
        }
        int index = 0;
        for (ByteString event : request.getEventsList()) {
            if (event.size() > LooseEvents.MAX_EVENT_BYTES) {
                throw tooLarge("events[" + index + "]: " + event.size() + " bytes do not fit a batch of 16 MiB");
            }
            index++;
        }
        if (request.getSerializedSize() > MAX_PACKED_BYTES) {
            throw tooLarge("events: as MessagePack they are over the limit of " + (MAX_PACKED_BYTES >> 20) + " MiB");
        }
    }

    private static RefusedException tooLarge(String cause) {
        return new RefusedException(ErrorCode.OUT_OF_RANGE, cause);
    }
}

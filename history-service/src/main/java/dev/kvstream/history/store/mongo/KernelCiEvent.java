package dev.kvstream.history.store.mongo;

import dev.kvstream.protocol.Limits;
import dev.kvstream.service.CloudEvents;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.RawBsonDocument;
import org.bson.codecs.BsonDocumentCodec;

/**
 * A document of {@code eventhistory} that KernelCI wrote, before or after its migration.
 *
 * @param sequenceId KernelCI's own, or 0 in the older format, which has only a timestamp and data
 * @param documentBytes the size of the document as it is stored
 */
record KernelCiEvent(KernelCiFields fields, long sequenceId, String channel, long timeMs, int documentBytes) {
    /** Where a migrated document keeps the {@code sequence_id} that KernelCI gave it. */
    static final String ORIGINAL_SEQUENCE_ID = "kernelci_sequence_id";

    /** MongoDB's limit, less room for the fields that the migration adds beside the payload. */
    static final int MAX_DOCUMENT_BYTES = (16 << 20) - 4096;

    private static final String DEFAULT_CHANNEL = "node";

    static KernelCiEvent of(String collection, RawBsonDocument stored) {
        BsonDocument document = stored.decode(new BsonDocumentCodec());
        KernelCiFields fields = new KernelCiFields(collection, document);
        return new KernelCiEvent(
                fields,
                fields.sequenceId(isMigrated(document) ? ORIGINAL_SEQUENCE_ID : RecordDocuments.SEQNO),
                fields.name(RecordDocuments.CHANNEL).orElse(DEFAULT_CHANNEL),
                fields.timeMs(RecordDocuments.TIMESTAMP).orElseThrow(() -> fields.missing(RecordDocuments.TIMESTAMP)),
                stored.getByteBuffer().remaining());
    }

    boolean isMigrated() {
        return isMigrated(fields.document());
    }

    /** The event as the payload of a record. It throws if the event is too large to be one. */
    byte[] payload() {
        byte[] payload = EventData.payloadOf(
                fields.id(),
                fields.text(CloudEvents.OWNER).orElse(null),
                fields.document().get(CloudEvents.DATA, BsonNull.VALUE));
        if (payload.length > Limits.MAX_PAYLOAD_BYTES || documentBytes > MAX_DOCUMENT_BYTES) {
            throw fields.refuse("data: it is over 16 MiB as JSON, or leaves no room in its document");
        }
        return payload;
    }

    private static boolean isMigrated(BsonDocument document) {
        return document.containsKey(RecordDocuments.EPOCH_START);
    }
}

package dev.kvstream.history.store.mongo;

import dev.kvstream.history.store.StoredFormatException;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Predicate;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonValue;

/** Reads the fields of a document that KernelCI wrote. A wrong one is a {@link StoredFormatException} that names it. */
record KernelCiFields(String collection, BsonDocument document) {
    /** An event's id has 48 bits for its sequence id, and the log must be able to go on after the highest. */
    private static final long MAX_SEQUENCE_ID = 1L << 46;

    private static final long MAX_TIME_MS =
            Instant.parse("2200-01-01T00:00:00Z").toEpochMilli();

    BsonValue id() {
        return document.get("_id", BsonNull.VALUE);
    }

    Optional<String> text(String field) {
        return get(field, BsonValue::isString, "text")
                .map(value -> value.asString().getValue())
                .filter(text -> !text.isEmpty());
    }

    /** Text that kvstream takes as the name of a channel or a subscriber. */
    Optional<String> name(String field) {
        try {
            return text(field).map(name -> Names.check(field, name));
        } catch (MalformedException e) {
            throw refuse(String.valueOf(e.getMessage()));
        }
    }

    /** 0 if the field is absent. */
    long sequenceId(String field) {
        return get(field, KernelCiFields::isSequenceId, "a whole number from 0 to " + MAX_SEQUENCE_ID)
                .map(value -> value.asNumber().longValue())
                .orElse(0L);
    }

    Optional<Long> timeMs(String field) {
        return get(field, KernelCiFields::isTime, "a date from 1970 to 2200")
                .map(value -> value.asDateTime().getValue());
    }

    boolean flag(String field) {
        return get(field, BsonValue::isBoolean, "true or false")
                .map(value -> value.asBoolean().getValue())
                .orElse(false);
    }

    StoredFormatException missing(String field) {
        return refuse(field + ": it is missing");
    }

    StoredFormatException refuse(String fault) {
        return new StoredFormatException(collection + " holds the document "
                + Names.quote(id().isObjectId() ? id().asObjectId().getValue().toHexString() : id().toString())
                + ", which is not kvstream's and cannot be migrated (" + fault
                + "). Nothing was changed; mend or delete that document, or give kvstream a database of its own");
    }

    private Optional<BsonValue> get(String field, Predicate<BsonValue> test, String expected) {
        BsonValue value = document.get(field, BsonNull.VALUE);
        if (!value.isNull() && !test.test(value)) {
            throw refuse(field + ": must be " + expected);
        }
        return value.isNull() ? Optional.empty() : Optional.of(value);
    }

    private static boolean isSequenceId(BsonValue value) {
        double number = value.isNumber() ? value.asNumber().doubleValue() : -1;
        return number >= 0 && number <= (double) MAX_SEQUENCE_ID && number == Math.rint(number);
    }

    private static boolean isTime(BsonValue value) {
        return value.isDateTime()
                && value.asDateTime().getValue() >= 0
                && value.asDateTime().getValue() <= MAX_TIME_MS;
    }
}

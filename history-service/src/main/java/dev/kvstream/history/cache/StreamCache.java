package dev.kvstream.history.cache;

import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.index.state.StreamState;
import dev.kvstream.log.Payloads;
import dev.kvstream.protocol.batch.KvBatch;
import java.util.Optional;

/** One stream's state, and how its engine writes. */
final class StreamCache {
    final StreamState state = new StreamState();
    final SavedCache.Builder about;

    StreamCache(SavedCache about) {
        this.about = about.toBuilder();
    }

    /** A stream at one moment. */
    record Frozen(SavedCache about, StreamState.Frozen state) {}

    void apply(LogRecord record) {
        KvBatch batch = KvBatch.scan(Payloads.arrayOf(record.getPayload()));
        take(batch);
        about.setSeqno(record.getSeqno());
        Optional.ofNullable(batch.rank()).ifPresent(about::setRank);
        if (record.getFormat() != 0) {
            about.setFormat(record.getFormat());
        }
        if (record.getClears()) {
            about.clearEvicted();
        }
    }

    void take(KvBatch batch) {
        batch.decodeUnderstood().forEach(state::apply);
    }

    Frozen freeze() {
        return new Frozen(about.build(), state.freeze());
    }
}

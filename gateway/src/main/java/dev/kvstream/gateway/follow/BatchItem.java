package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.SnapshotBatch;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A batch, or the part of one that a filter took. It is decoded only when somebody needs its fields. */
public final class BatchItem extends Item {
    private final int partition;
    private final boolean snapshot;
    private final Frame record;
    private final String model;
    private boolean amongRanks;
    private boolean tokensWithheld;

    /** The whole batch as observers get it. They share it, as readers share this item. */
    private @Nullable BatchItem redacted;

    private @Nullable KvBatch batch;
    private @Nullable List<EventView> events;

    BatchItem(int partition, Frame record, String model, boolean snapshot) {
        this.partition = partition;
        this.snapshot = snapshot;
        this.record = record;
        this.model = model;
        this.tokensWithheld = record.tokensWithheld();
    }

    static BatchItem ofSnapshot(int partition, SnapshotBatch batch, StreamSummary stream) {
        Frame record = Frame.builder(RecordType.BATCH, batch.getStream())
                .seqno(batch.getSeqno())
                .sequence(batch.getSequence())
                .payload(ByteStrings.arrayOf(batch.getPayload()))
                .build();
        BatchItem item = new BatchItem(partition, record, stream.getModel(), true);
        item.amongRanks = stream.getRanks() > 1;
        item.tokensWithheld = batch.getTokensWithheld();
        return item;
    }

    @Override
    @Nullable
    BatchItem filtered(EventFilter filter) {
        return (filter.withholdsTokens() ? withoutTokens() : this).narrowed(filter);
    }

    private synchronized BatchItem withoutTokens() {
        if (redacted == null) {
            byte[] payload = TokenRedactor.redact(batch());
            redacted = payload == null
                    ? this
                    : withRecord(record.toBuilder().payload(payload).build());
            redacted.tokensWithheld |= payload != null;
        }
        return redacted;
    }

    private BatchItem withRecord(Frame other) {
        BatchItem copy = new BatchItem(partition, other, model, snapshot);
        copy.amongRanks = amongRanks;
        copy.tokensWithheld = tokensWithheld;
        return copy;
    }

    private @Nullable BatchItem narrowed(EventFilter filter) {
        if (filter.takesAll()) {
            return this;
        }
        return withEvents(
                events().stream().filter(event -> filter.takes(event, model)).toList());
    }

    /** Leaves out the events that are among the first so many of the whole batch. Returns null if none are left. */
    @Nullable
    BatchItem after(int passedEvents) {
        if (passedEvents == 0) {
            return this;
        }
        Set<EventView> passed = Collections.newSetFromMap(new IdentityHashMap<>());
        batch().events().stream().limit(passedEvents).forEach(passed::add);
        return withEvents(
                events().stream().filter(event -> !passed.contains(event)).toList());
    }

    /** How many events of the whole batch a consumer has passed once it has the first so many of {@link #events}. */
    int passedEvents(int sentEvents) {
        return batch().events().indexOf(events().get(sentEvents - 1)) + 1;
    }

    private @Nullable BatchItem withEvents(List<EventView> taken) {
        if (taken.isEmpty()) {
            return null;
        }
        if (taken.size() == events().size()) {
            return this;
        }
        BatchItem part = withRecord(record);
        part.batch = batch();
        part.events = taken;
        return part;
    }

    @Override
    public String kind() {
        return "batch";
    }

    @Override
    <T> T renderWith(ItemRenderer<T> renderer) {
        return renderer.render(this);
    }

    public int partition() {
        return partition;
    }

    public Frame record() {
        return record;
    }

    /** The stream's model setting, which may be empty. */
    public String model() {
        return model;
    }

    public boolean isSnapshot() {
        return snapshot;
    }

    /** Whether the batch is part of a snapshot of a stream that has several ranks. */
    public boolean isAmongRanks() {
        return amongRanks;
    }

    /** Whether token ids or salts were taken out of the batch, for history or for an observer. */
    public boolean tokensWithheld() {
        return tokensWithheld;
    }

    /** The whole batch, whatever the filter took. */
    public synchronized KvBatch batch() {
        if (batch == null) {
            batch = KvBatch.scan(record.payload());
        }
        return batch;
    }

    /** The events that the filter took. */
    public synchronized List<EventView> events() {
        return events == null ? batch().events() : events;
    }
}

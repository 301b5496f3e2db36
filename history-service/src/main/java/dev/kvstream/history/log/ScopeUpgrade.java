package dev.kvstream.history.log;

import dev.kvstream.history.catalog.ScopeTracer;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.log.Channels;
import dev.kvstream.log.manifest.Manifests;
import java.util.Set;
import java.util.function.BooleanSupplier;

/** Gives a {@link ScopeTracer} a partition's internal records, once in the life of a store that has tenants. */
public final class ScopeUpgrade {
    private static final int PAGE_RECORDS = 4096;
    private static final int PAGE_BYTES = 1 << 20;

    private ScopeUpgrade() {}

    /** A run that is stopped changes nothing, and the next one starts again. */
    public static void runIfNeeded(HistoryStore store, int partition, BooleanSupplier stopping) {
        CommittedRanges committed = new CommittedRanges(store, partition);
        if (committed.info().getScopesTraced()
                || new SystemEventConsumer(store).manifestOf(partition).equals(Manifests.DEFAULT)) {
            return;
        }
        ScopeTracer tracer = new ScopeTracer();
        CommittedRanges.Span span = committed.nextSpan(0, Long.MAX_VALUE);
        while (span != null) {
            if (stopping.getAsBoolean()) {
                return;
            }
            RecordPage page =
                    store.records(partition).read(span.toRange(Set.of(Channels.INTERNAL), PAGE_RECORDS, PAGE_BYTES));
            boolean more = page.frames().stream().allMatch(tracer::add);
            span = more ? committed.nextSpan(page.throughSeqno(), Long.MAX_VALUE) : null;
        }
        tracer.save(store, partition);
        new Heads(store)
                .update(
                        partition,
                        info -> info.toBuilder().setScopesTraced(true).build());
    }
}

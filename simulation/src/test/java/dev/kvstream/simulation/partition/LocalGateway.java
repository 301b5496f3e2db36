package dev.kvstream.simulation.partition;

import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.gateway.index.PartitionIndex;
import dev.kvstream.replay.cache.CacheService;
import dev.kvstream.service.CloseableIterator;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.simulation.model.Prompt;
import java.util.concurrent.CompletionException;

/** One run of a gateway's real table. It is fed in the order in which the gateway's own thread would feed it. */
public final class LocalGateway {
    private final IndexRequest terms;
    private final ManualClock clock;
    private PartitionIndex index;
    private boolean rebuilding = true;

    LocalGateway(long maxEntries, ManualClock clock) {
        this.terms = IndexRequest.newBuilder().setMaxEntries(maxEntries).build();
        this.clock = clock;
    }

    public boolean hasTable() {
        return index != null;
    }

    /** Whether the table can be continued by updates. While it cannot, the old one answers. */
    public boolean isFollowing() {
        return !rebuilding;
    }

    /** The cursor of the table's answers. */
    public long seqno() {
        return index.lastUpdate().getPosition().getSeqno();
    }

    public MatchResponse match(Prompt prompt) {
        long[] tokens = prompt.tokens().stream().mapToLong(Long::longValue).toArray();
        MatchResponse.Builder answer = MatchResponse.newBuilder();
        index.match(
                new dev.kvstream.index.match.Prompt(prompt.model(), prompt.lora(), prompt.salt(), tokens),
                Tenancy.getDefaultInstance(),
                rebuilding,
                answer);
        return answer.build();
    }

    /** What the gateway adds to a stream's status. */
    public StreamSummary status(String stream) {
        return index.stream(stream);
    }

    /** Makes one call to the replay service, for a dump or for updates. */
    void step(CacheService replay) {
        if (rebuilding) {
            rebuild(replay);
            return;
        }
        IndexUpdate update = replay.indexFeed()
                .read(index.nextRequest().mergeFrom(terms).build())
                .join();
        rebuilding = update.getExpired();
        if (!rebuilding) {
            index.apply(update);
        }
    }

    private void rebuild(CacheService replay) {
        IndexRequest request =
                terms.toBuilder().setMinSeqno(hasTable() ? seqno() : 0).build();
        try (CloseableIterator<IndexUpdate> parts =
                replay.indexFeed().dump(request).join()) {
            index = new PartitionIndex(parts.next(), clock::nanoTime);
            parts.forEachRemaining(index::load);
            rebuilding = false;
        } catch (CompletionException e) {
            // A refusal only means that the next step must ask again.
            if (!(e.getCause() instanceof ServiceException)) {
                throw e;
            }
        }
    }
}

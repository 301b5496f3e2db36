package dev.kvstream.gateway.index;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.memory.MemoryLimits;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;

/** Matches prefixes for every transport. */
@Singleton
public final class MatchService {

    private static final Duration CURSOR_WAIT = Duration.ofSeconds(5);
    /** A match with its sort keys, which are slow to read from the message for each comparison. */
    private record Ranked(PrefixMatch match, int tokens, int gpuTokens) implements Comparable<Ranked> {
        Ranked(PrefixMatch match) {
            this(match, match.getTokens(), match.getTiersOrDefault("GPU", 0));
        }

        /** The best comes first. */
        @Override
        public int compareTo(Ranked other) {
            if (tokens != other.tokens || gpuTokens != other.gpuTokens) {
                return tokens != other.tokens ? other.tokens - tokens : other.gpuTokens - gpuTokens;
            }
            int byName = match.getStream().compareTo(other.match.getStream());
            return byName != 0 ? byName : Long.compare(match.getDpRank(), other.match.getDpRank());
        }
    }

    private final List<IndexFollower> followers;
    private final boolean matching;
    private final Quota waiting = Quota.ofBytes(MemoryLimits.shareBytes() / 2, "matches that wait for a min_cursor");
    private final LongAdder count = new LongAdder();

    MatchService(PartitionIndexes indexes) {
        this.followers = indexes.followers;
        this.matching = indexes.matching;
    }

    public CompletableFuture<MatchResponse> match(Caller caller, MatchQuery query) {
        MatchRequest request = query.request();
        if (!matching) {
            throw new RefusedException(ErrorCode.FAILED_PRECONDITION, "This gateway's index is turned off");
        }
        if (query.tokens().length == 0 || query.tokens().length > MatchQuery.MAX_TOKENS) {
            throw new MalformedException("token_ids: there must be from 1 to " + MatchQuery.MAX_TOKENS);
        }
        Tenancy tenancy = caller.tenancy(request.getScopesList(), request.getCollectionsList());
        if (request.getMinCursor().isEmpty()) {
            return CompletableFuture.completedFuture(answer(query, tenancy));
        }
        Map<Integer, Position> wanted = Cursor.decode("min_cursor", request.getMinCursor())
                .within("min_cursor", followers.size())
                .positionsRoundedUp();
        long bytes = (long) query.tokens().length * Long.BYTES + request.getSerializedSize();
        return waiting.holdDuring(bytes, () -> answerOnceReached(wanted, query, tenancy));
    }

    private CompletableFuture<MatchResponse> answerOnceReached(
            Map<Integer, Position> wanted, MatchQuery query, Tenancy tenancy) {
        return Gathered.from(
                        wanted.keySet(),
                        partition -> followers
                                .get(partition)
                                .await(requireNonNull(wanted.get(partition)).getSeqno(), CURSOR_WAIT))
                .thenApply(reached -> {
                    if (reached.answers().containsValue(false)) {
                        throw new RefusedException(
                                ErrorCode.DEADLINE_EXCEEDED,
                                "min_cursor: the index has not seen that far within " + CURSOR_WAIT.toSeconds() + " s");
                    }
                    return answer(query, tenancy);
                });
    }

    public void addTo(GatewayStats.Builder stats) {
        stats.setMatches(count.sum());
    }

    private MatchResponse answer(MatchQuery query, Tenancy tenancy) {
        MatchRequest request = query.request();
        Prompt prompt = new Prompt(request.getModel(), request.getLora(), request.getCacheSalt(), query.tokens());
        MatchResponse.Builder response = MatchResponse.newBuilder();

        Map<Integer, Position> positions = new HashMap<>();
        for (IndexFollower follower : followers) {
            // The phase is read first, so that an old table is never taken for the one that has just replaced it.
            boolean following = follower.isFollowing();
            PartitionIndex index = follower.index();
            if (index != null) {
                positions.put(follower.partition, index.match(prompt, tenancy, !following, response));
            }
            if (!following) {
                response.addUnavailablePartitions(follower.partition).setStale(true);
            }
        }
        if (positions.isEmpty()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "No partition has given this gateway its cache state yet; try again");
        }
        count.increment();
        List<PrefixMatch> best = response.getMatchesList().stream()
                .map(Ranked::new)
                .sorted()
                .limit(request.getLimit() <= 0 ? Long.MAX_VALUE : request.getLimit())
                .map(Ranked::match)
                .toList();
        return response.clearMatches()
                .addAllMatches(best)
                .setCursor(new Cursor(positions).encode())
                .build();
    }
}

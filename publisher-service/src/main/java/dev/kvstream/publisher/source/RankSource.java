package dev.kvstream.publisher.source;

import dev.kvstream.api.v1.Source;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A data-parallel engine: each rank has a sequence of its own, and so a stream of its own. */
final class RankSource implements RunningSource {
    private final String stream;
    private final Source source;
    private final Discovery discovery;
    private @Nullable String error;

    RankSource(String stream, Source source, Discovery discovery) {
        this.stream = stream;
        this.source = source;
        this.discovery = discovery;
    }

    @Override
    public void retry() {
        Map<String, Source> ranks = new LinkedHashMap<>();
        for (int rank = 0; rank < source.getRanks(); rank++) {
            ranks.put(RankStreams.nameOf(stream, rank), sourceOf(rank));
        }
        discovery.childrenOf(stream).stream()
                .filter(child -> !ranks.containsKey(child))
                .forEach(discovery::retire);
        error = null;
        ranks.forEach((child, its) -> {
            String problem = discovery.ensureChild(stream, child, its);
            error = problem == null ? error : problem;
        });
    }

    @Override
    public @Nullable SourceReport report(String name) {
        return name.equals(stream) ? SourceReport.of(SourceReport.Phase.DISCOVERING, error) : null;
    }

    /** It holds nothing: the ranks' streams have sources of their own. */
    @Override
    public void close() {}

    private Source sourceOf(int rank) {
        return Sources.withEndpoints(source, endpoint -> endpoint.forRank(rank))
                .clearRanks()
                .build();
    }
}

package dev.kvstream.gateway.index;

import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.protocol.event.Tokens;

/** A match's request with its tokens beside it, which spares a router's many tokens the way through a message. */
public record MatchQuery(MatchRequest request, Tokens tokens) {
    public static final int MAX_TOKENS = 2 << 20;

    public static MatchQuery of(MatchRequest request) {
        long[] tokens = new long[request.getTokenIdsCount()];
        for (int i = 0; i < tokens.length; i++) {
            tokens[i] = request.getTokenIds(i);
        }
        return new MatchQuery(request, Tokens.adopt(tokens));
    }
}

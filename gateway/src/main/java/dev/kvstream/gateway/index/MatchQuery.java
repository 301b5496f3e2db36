package dev.kvstream.gateway.index;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.protocol.MalformedException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** A match's request with its tokens beside it, so that a long prompt need not be copied into a message. */
@SuppressWarnings("ArrayRecordComponent")
public record MatchQuery(MatchRequest request, long[] tokens) {
    public static final int MAX_TOKENS = 2 << 20;

    /** Throws {@link MalformedException} if the request gives its tokens in a way that cannot be read. */
    public static MatchQuery of(MatchRequest request) {
        ByteString packed = request.getPackedTokenIds();
        if (packed.isEmpty()) {
            long[] tokens = new long[request.getTokenIdsCount()];
            for (int i = 0; i < tokens.length; i++) {
                tokens[i] = request.getTokenIds(i);
            }
            return new MatchQuery(request, tokens);
        }
        if (request.getTokenIdsCount() > 0) {
            throw new MalformedException("packed_token_ids: give either these or token_ids");
        }
        if (packed.size() % Integer.BYTES != 0 || packed.size() / Integer.BYTES > MAX_TOKENS) {
            throw new MalformedException("packed_token_ids: must be four bytes for each of up to " + MAX_TOKENS
                    + " tokens, not " + packed.size() + " bytes");
        }
        ByteBuffer bytes = packed.asReadOnlyByteBuffer().slice().order(ByteOrder.LITTLE_ENDIAN);
        long[] tokens = new long[packed.size() / Integer.BYTES];
        for (int i = 0; i < tokens.length; i++) {
            tokens[i] = Integer.toUnsignedLong(bytes.getInt(i * Integer.BYTES));
        }
        return new MatchQuery(request, tokens);
    }
}

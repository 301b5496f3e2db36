package dev.kvstream.gateway.index;

import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.v1.KeyLocations;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import jakarta.inject.Singleton;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** Finds Mooncake keys. The partitions have their replicas, which the gateway's tables do not keep. */
@Singleton
public final class KeyService {
    private static final int MAX_NAMED_STREAMS = 8;

    private final Backend backend;

    KeyService(Backend backend) {
        this.backend = backend;
    }

    public CompletableFuture<KeyLocations> find(Caller caller, String key) {
        FindKeyRequest request = FindKeyRequest.newBuilder()
                .setKey(key)
                .setTenancy(caller.tenancy())
                .build();
        return Gathered.from(
                        backend.partitions(),
                        partition ->
                                Backend.from("replay service", Calls.call(backend.replay(partition)::findKey, request)))
                .thenApply(found -> {
                    KeyLocations.Builder locations = KeyLocations.newBuilder().setKey(key);
                    Map<Integer, Position> positions = new HashMap<>();
                    found.answers().forEach((partition, answer) -> {
                        locations.addAllStreams(answer.getStreamsList());
                        positions.put(partition, answer.getPosition());
                    });
                    if (locations.getStreamsCount() > 0) {
                        return locations
                                .setCursor(new Cursor(positions).encode())
                                .build();
                    }
                    throw found.unavailable().isEmpty()
                            ? new RefusedException(
                                    ErrorCode.NOT_FOUND, "key: no stream holds " + Names.quote(key) + doubtsOf(found))
                            : new RefusedException(
                                    ErrorCode.UNAVAILABLE,
                                    "key: it may be in the partitions " + found.unavailable()
                                            + ", which cannot be read");
                });
    }

    private static String doubtsOf(Gathered<FindKeyResponse> found) {
        List<String> doubtful = found.answers().values().stream()
                .flatMap(answer -> answer.getDoubtfulStreamsList().stream())
                .map(Names::quote)
                .toList();
        int named = Math.min(doubtful.size(), MAX_NAMED_STREAMS);
        return doubtful.isEmpty()
                ? ""
                : ", as far as is known. These are stale or incomplete: "
                        + String.join(", ", doubtful.subList(0, named))
                        + (named < doubtful.size() ? " and " + (doubtful.size() - named) + " more" : "");
    }
}

package dev.kvstream.service.server;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.Empty;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.HandlerRegistry;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerMethodDefinition;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.ProtoUtils;
import java.util.concurrent.TimeUnit;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Refuses the calls of an older release in a way that it understands: it shows the reason, and tries again. */
final class OlderCallers extends HandlerRegistry {
    private static final Logger LOG = Logger.getLogger(OlderCallers.class);
    private static final String OLDER_METHODS = "kvstream.internal.v1.";
    private static final long LOG_EVERY_NANOS = TimeUnit.MINUTES.toNanos(1);
    private static final MethodDescriptor.Marshaller<Empty> UNREAD = ProtoUtils.marshaller(Empty.getDefaultInstance());

    private volatile long loggedNanos = System.nanoTime() - LOG_EVERY_NANOS;

    @Override
    public @Nullable ServerMethodDefinition<?, ?> lookupMethod(String name, @Nullable String authority) {
        if (!name.startsWith(OLDER_METHODS)) {
            return null;
        }
        MethodDescriptor<Empty, Empty> method = MethodDescriptor.newBuilder(UNREAD, UNREAD)
                .setType(MethodDescriptor.MethodType.UNKNOWN)
                .setFullMethodName(name)
                .build();
        return ServerMethodDefinition.create(method, (call, headers) -> refuse(call));
    }

    private ServerCall.Listener<Empty> refuse(ServerCall<Empty, Empty> call) {
        if (System.nanoTime() - loggedNanos >= LOG_EVERY_NANOS) {
            loggedNanos = System.nanoTime();
            LOG.warn("A service of an older release of kvstream is calling. It is refused until it has been upgraded");
        }
        StatusRuntimeException refusal = Statuses.toStatus(new RefusedException(
                ErrorCode.UNAVAILABLE,
                "This service runs an older release of kvstream than the one that it called; waiting for its upgrade"));
        call.close(refusal.getStatus(), requireNonNull(refusal.getTrailers()));
        return new ServerCall.Listener<>() {};
    }
}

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

/**
 * Answers the calls of methods that the service does not have, once their token has been checked. A caller of an older
 * release is refused in a way that it understands: it shows the reason, and tries again.
 */
final class UnknownMethods extends HandlerRegistry {
    private static final Logger LOG = Logger.getLogger(UnknownMethods.class);
    private static final String OLDER_METHODS = "kvstream.internal.v1.";
    private static final long LOG_EVERY_NANOS = TimeUnit.MINUTES.toNanos(1);
    private static final MethodDescriptor.Marshaller<Empty> UNREAD = ProtoUtils.marshaller(Empty.getDefaultInstance());

    private volatile long loggedNanos = System.nanoTime() - LOG_EVERY_NANOS;

    @Override
    public ServerMethodDefinition<?, ?> lookupMethod(String name, @Nullable String authority) {

        MethodDescriptor<Empty, Empty> method = MethodDescriptor.newBuilder(UNREAD, UNREAD)
                .setType(MethodDescriptor.MethodType.UNKNOWN)
                .setFullMethodName(name)
                .build();
        return ServerMethodDefinition.create(method, (call, headers) -> {
            StatusRuntimeException refusal = Statuses.toStatus(
                    name.startsWith(OLDER_METHODS)
                            ? refuseOlderCaller()
                            : new RefusedException(ErrorCode.UNIMPLEMENTED, "This service has no such method"));
            call.close(refusal.getStatus(), requireNonNull(refusal.getTrailers()));
            return new ServerCall.Listener<>() {};
        });
    }

    private RefusedException refuseOlderCaller() {
        if (System.nanoTime() - loggedNanos >= LOG_EVERY_NANOS) {
            loggedNanos = System.nanoTime();
            LOG.warn("A service of an older release of kvstream is calling. It is refused until it has been upgraded");
        }
        // The caller shows these words as its own.
        return new RefusedException(
                ErrorCode.UNAVAILABLE,
                "This service runs an older release of kvstream than the one that it called; waiting for its upgrade");
    }
}

package dev.kvstream.service.grpc;

import static java.util.Objects.requireNonNull;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall;
import io.grpc.ForwardingClientCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jboss.logging.Logger;

/**
 * Prepares every call to one other service: it adds the service token, reads answers without copying their byte fields,
 * and recognises a service of an older release. Such a service has none of this release's methods, so it has done
 * nothing, and the caller waits for it as for one that is down.
 */
final class PeerInterceptor implements ClientInterceptor {
    private static final Logger LOG = Logger.getLogger(PeerInterceptor.class);

    private final Metadata credentials;
    private final String olderRelease;
    private final AtomicBoolean reported = new AtomicBoolean();

    PeerInterceptor(String address, Metadata credentials) {
        this.credentials = credentials;
        this.olderRelease = "The service at " + address + " runs an older release of kvstream; waiting for its upgrade";
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        MethodDescriptor<Q, R> aliasing = method.toBuilder(
                        method.getRequestMarshaller(), new AliasingMarshaller<>(method.getResponseMarshaller()))
                .build();
        return new ForwardingClientCall.SimpleForwardingClientCall<>(next.newCall(aliasing, options)) {
            @Override
            public void start(Listener<R> listener, Metadata headers) {
                headers.merge(credentials);
                super.start(new ReleaseCheck<>(listener), headers);
            }
        };
    }

    private final class ReleaseCheck<R> extends ForwardingClientCallListener.SimpleForwardingClientCallListener<R> {
        ReleaseCheck(ClientCall.Listener<R> listener) {
            super(listener);
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            if (status.getCode() != Status.Code.UNIMPLEMENTED) {
                if (status.isOk()) {
                    reported.set(false);
                }
                super.onClose(status, trailers);
                return;
            }
            if (!reported.getAndSet(true)) {
                LOG.warn(olderRelease);
            }
            StatusRuntimeException refusal =
                    Statuses.toStatus(new RefusedException(ErrorCode.UNAVAILABLE, olderRelease));
            super.onClose(refusal.getStatus(), requireNonNull(refusal.getTrailers()));
        }
    }
}

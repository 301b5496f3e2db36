package dev.kvstream.service.server;

import com.google.protobuf.MessageLite;
import dev.kvstream.api.internal.PubSubGrpc;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.ForwardingServerCall;
import io.grpc.ForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Bounds the large responses of unary calls that a server has made and not sent yet, which gRPC would queue without bound.
 * Past the limit, such a response is replaced by RESOURCE_EXHAUSTED. Streaming calls have flow control of their own.
 */
final class UnsentResponseLimit implements ServerInterceptor {
    /** Apart from a pop, only reads have larger responses, so a call that is refused can be made again. */
    static final int UNCOUNTED_BYTES = 512 << 10;

    /** A pop has claimed its item by the time that it answers, so its response is never replaced. */
    private static final String POP = PubSubGrpc.SERVICE_NAME + "/Pop";

    private final long maxBytes;
    private final AtomicLong unsentBytes = new AtomicLong();

    UnsentResponseLimit(long maxBytes) {
        this.maxBytes = maxBytes;
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        if (!call.getMethodDescriptor().getType().serverSendsOneMessage()
                || call.getMethodDescriptor().getFullMethodName().equals(POP)) {
            return next.startCall(call, headers);
        }
        CountedCall<Q, R> counted = new CountedCall<>(call);
        return new ForwardingServerCallListener.SimpleForwardingServerCallListener<>(next.startCall(counted, headers)) {
            @Override
            public void onComplete() {
                counted.release();
                super.onComplete();
            }

            @Override
            public void onCancel() {
                counted.release();
                super.onCancel();
            }
        };
    }

    private final class CountedCall<Q, R> extends ForwardingServerCall.SimpleForwardingServerCall<Q, R> {
        private int countedBytes;
        private boolean ended;
        private boolean refused;

        CountedCall(ServerCall<Q, R> call) {
            super(call);
        }

        @Override
        public void sendMessage(R message) {
            int bytes = ((MessageLite) message).getSerializedSize();
            refused = bytes > UNCOUNTED_BYTES && !tryCount(bytes);
            if (!refused) {
                super.sendMessage(message);
            }
        }

        @Override
        public void close(Status status, Metadata trailers) {
            if (!refused) {
                super.close(status, trailers);
                return;
            }
            StatusRuntimeException refusal = Statuses.toStatus(new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "The service has its limit of " + (maxBytes >> 20) + " MiB of responses to send; try again"));
            super.close(refusal.getStatus(), Status.trailersFromThrowable(refusal));
        }

        synchronized void release() {
            ended = true;
            unsentBytes.addAndGet(-countedBytes);
        }

        /** The last response that is admitted may exceed the limit, so that one of any size can be sent. */
        private synchronized boolean tryCount(int bytes) {
            if (ended || unsentBytes.getAndUpdate(before -> before < maxBytes ? before + bytes : before) >= maxBytes) {
                return false;
            }
            countedBytes = bytes;
            return true;
        }
    }
}

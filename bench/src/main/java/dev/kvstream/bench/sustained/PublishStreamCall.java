package dev.kvstream.bench.sustained;

import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PublishResults;
import dev.kvstream.bench.rig.Pipeline;
import io.grpc.Channel;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One {@code PublishStream} call with a bounded number of requests that await their results. A failed request is never
 * sent again, since later ones may have been appended. It fails the measurement instead.
 */
final class PublishStreamCall implements AutoCloseable {
    private final Semaphore room = new Semaphore(Pipeline.BATCHES_IN_FLIGHT);
    private final StreamObserver<PublishRequest> requests;
    private volatile @Nullable String failure;

    PublishStreamCall(Channel channel) {
        this.requests = KvStreamGrpc.newStub(channel).publishStream(new Results());
    }

    void send(PublishRequest request) throws IOException, InterruptedException {
        acquire(1);
        requests.onNext(request);
    }

    /** Returns once every request has succeeded. Nothing may be sent afterwards. */
    void awaitResults() throws IOException, InterruptedException {
        acquire(Pipeline.BATCHES_IN_FLIGHT);
    }

    @Override
    public void close() {
        requests.onCompleted();
    }

    private void acquire(int permits) throws IOException, InterruptedException {
        if (!room.tryAcquire(permits, 1, TimeUnit.MINUTES)) {
            throw new IOException("PublishStream gave no result for a minute");
        }
        if (failure != null) {
            throw new IOException("PublishStream failed: " + failure);
        }
    }

    private final class Results implements StreamObserver<PublishResults> {
        @Override
        public void onNext(PublishResults results) {
            for (PublishResult result : results.getResultsList()) {
                if (!result.hasResponse()) {
                    fail("code " + result.getError().getCode() + ", "
                            + result.getError().getMessage());
                }
            }
            room.release(results.getResultsCount());
        }

        @Override
        public void onError(Throwable error) {
            fail(error.toString());
        }

        @Override
        public void onCompleted() {
            fail("the gateway ended the call");
        }

        /** Keeps the first failure, and wakes the sender. */
        private void fail(String reason) {
            if (failure == null) {
                failure = reason;
                room.release(Pipeline.BATCHES_IN_FLIGHT);
            }
        }
    }
}

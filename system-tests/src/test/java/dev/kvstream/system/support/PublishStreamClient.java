package dev.kvstream.system.support;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PublishResults;
import io.grpc.Channel;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** One call of PublishStream, which collects its results. */
public final class PublishStreamClient implements StreamObserver<PublishResults> {
    private final List<PublishResult> results = Collections.synchronizedList(new ArrayList<>());
    private final CompletableFuture<Status> status = new CompletableFuture<>();
    private final StreamObserver<PublishRequest> requests;

    public PublishStreamClient(Channel channel) {
        this.requests = KvStreamGrpc.newStub(channel).publishStream(this);
    }

    public void send(String stream, byte[] batch, Ack ack) {
        requests.onNext(PublishRequest.newBuilder()
                .setStream(stream)
                .setPayload(ByteString.copyFrom(batch))
                .setAck(ack)
                .build());
    }

    public void halfClose() {
        requests.onCompleted();
    }

    public Status awaitStatus() {
        return status.orTimeout(1, TimeUnit.MINUTES).join();
    }

    public List<PublishResult> results() {
        return List.copyOf(results);
    }

    @Override
    public void onNext(PublishResults message) {
        results.addAll(message.getResultsList());
    }

    @Override
    public void onError(Throwable failure) {
        status.complete(Status.fromThrowable(failure));
    }

    @Override
    public void onCompleted() {
        status.complete(Status.OK);
    }
}

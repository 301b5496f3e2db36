package dev.kvstream.gateway.grpc;

import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.Subscription;
import dev.kvstream.gateway.follow.Delivery;
import dev.kvstream.gateway.follow.FollowSink;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.stub.ServerCallStreamObserver;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A follow over gRPC. It writes only while {@code isReady}, since the stream itself would queue without bound. */
final class GrpcSink implements FollowSink {
    private final ServerCallStreamObserver<Records> call;
    private final boolean raw;

    GrpcSink(ServerCallStreamObserver<Records> call, boolean raw) {
        this.call = call;
        this.raw = raw;
    }

    @Override
    public boolean isReady() {
        return call.isReady();
    }

    @Override
    public void open(String cursor, @Nullable Subscription subscription) {
        Records.Builder first = Records.newBuilder().setCursor(cursor);
        call.onNext((subscription == null ? first : first.setSubscription(subscription)).build());
    }

    @Override
    public void send(List<Delivery> deliveries, String cursor) {
        Records whole = RecordMessages.of(deliveries, cursor, raw).build();
        ResponseSplitter.splitFollow(
                        whole, (record, events) -> deliveries.get(record).cursorInside(events))
                .forEach(call::onNext);
    }

    @Override
    public void heartbeat(String cursor, List<Integer> unavailable) {
        call.onNext(Records.newBuilder()
                .setCursor(cursor)
                .addAllUnavailablePartitions(unavailable)
                .build());
    }

    @Override
    public void complete() {
        call.onCompleted();
    }

    @Override
    public void fail(Throwable failure) {
        call.onError(Statuses.toStatus(failure));
    }
}

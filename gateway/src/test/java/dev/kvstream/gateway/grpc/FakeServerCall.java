package dev.kvstream.gateway.grpc;

import io.grpc.Status;
import io.grpc.stub.ServerCallStreamObserver;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Records what a streaming handler asks for and sends. */
final class FakeServerCall<R> extends ServerCallStreamObserver<R> {
    final List<R> messages = new ArrayList<>();
    int demand;
    boolean ready = true;
    Status.@Nullable Code status;
    Runnable onReady = () -> {};
    Runnable onCancel = () -> {};

    @Override
    public boolean isCancelled() {
        return false;
    }

    @Override
    public void setOnCancelHandler(Runnable handler) {
        onCancel = handler;
    }

    @Override
    public void setCompression(String compression) {}

    @Override
    public boolean isReady() {
        return ready;
    }

    @Override
    public void setOnReadyHandler(Runnable handler) {
        onReady = handler;
    }

    @Override
    public void disableAutoRequest() {}

    @Override
    public void disableAutoInboundFlowControl() {}

    @Override
    public void request(int count) {
        demand += count;
    }

    @Override
    public void setMessageCompression(boolean enable) {}

    @Override
    public void onNext(R message) {
        messages.add(message);
    }

    @Override
    public void onError(Throwable failure) {
        status = Status.fromThrowable(failure).getCode();
    }

    @Override
    public void onCompleted() {
        status = Status.Code.OK;
    }
}

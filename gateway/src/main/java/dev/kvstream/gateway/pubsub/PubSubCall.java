package dev.kvstream.gateway.pubsub;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.http.Problem;
import dev.kvstream.gateway.http.QueryParameters;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** One call of the pub/sub routes, which answer in their own shapes. It is used on the call's event loop. */
final class PubSubCall {
    static final byte[] NULL = "null".getBytes(UTF_8);

    final RoutingContext context;
    final Caller caller = Caller.current();

    private final Context loop = Vertx.currentContext();

    PubSubCall(RoutingContext context) {
        this.context = context;
    }

    /** The path's last part: a channel, a list or an id. */
    String subject() {
        return context.pathParam("subject");
    }

    QueryParameters parameters() {
        return new QueryParameters(context.request());
    }

    boolean hasHungUp() {
        return context.response().closed();
    }

    /** Runs the handler on the event loop once the call has succeeded, and answers its failure otherwise. */
    <T> void then(CompletableFuture<T> call, Consumer<T> handler) {
        var unused = call.whenComplete((value, failure) -> loop.runOnContext(ignored -> guard(() -> {
            if (failure == null) {
                handler.accept(value);
            } else if (!call.isCancelled()) {
                fail(failure);
            }
        })));
    }

    /** As {@link #then}, for a call that waits, and is given up if the caller hangs up. */
    <T> void thenUnlessHungUp(CompletableFuture<T> call, Consumer<T> handler) {
        context.addEndHandler(ended -> call.cancel(false));
        then(call, handler);
    }

    void answerWith(CompletableFuture<byte[]> json) {
        then(json, body -> answer(body, sent -> {}));
    }

    /** Tells the handler whether the answer was written to the connection. */
    void answer(byte[] json, Consumer<Boolean> onSent) {
        if (hasHungUp()) {
            onSent.accept(false);
            return;
        }
        context.response()
                .putHeader("Content-Type", "application/json")
                .putHeader("Cache-Control", "no-store")
                .end(Buffer.buffer(json))
                .onComplete(written -> onSent.accept(written.succeeded()));
    }

    void guard(Runnable work) {
        try {
            work.run();
        } catch (RuntimeException e) {
            fail(e);
        }
    }

    /** A problem document has the {@code detail} that these routes' clients look for. Wrong input is 422 here. */
    private void fail(Throwable failure) {
        Problem problem = Problem.of(failure);
        (problem.status() == 400 ? new Problem(422, problem.detail()) : problem).send(context.response());
    }
}

package dev.kvstream.gateway.grpc.server;

import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResults;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.memory.ResponseMemory;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerMethodDefinition;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.stub.ServerCalls;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.Router;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** Serves Publish and PublishStream on loopback, with a handler that does only what a test tells it to. */
final class TestServer implements AutoCloseable {
    static final int MAX_REQUEST_BYTES = 20_000;
    static final Duration TIMEOUT = Duration.ofSeconds(20);

    /** The server's side of one call. */
    static final class Handler extends ServerCall.Listener<PublishRequest> {
        final ServerCall<PublishRequest, PublishResults> call;
        final Metadata headers;
        /** Each request's stream, and {@code half-close}, {@code complete} and {@code cancel}. */
        final List<String> events = new CopyOnWriteArrayList<>();

        final AtomicInteger readyCount = new AtomicInteger();
        private final Context loop = Vertx.currentContext();

        Handler(ServerCall<PublishRequest, PublishResults> call, Metadata headers) {
            this.call = call;
            this.headers = headers;
        }

        /** Runs the work on the call's event loop, and waits for it. */
        void run(Runnable work) {
            CompletableFuture.runAsync(work, task -> loop.runOnContext(ignored -> task.run()))
                    .join();
        }

        @Override
        public void onMessage(PublishRequest request) {
            events.add(request.getStream());
        }

        @Override
        public void onHalfClose() {
            events.add("half-close");
        }

        @Override
        public void onComplete() {
            events.add("complete");
        }

        @Override
        public void onCancel() {
            events.add("cancel");
        }

        @Override
        public void onReady() {
            readyCount.incrementAndGet();
        }
    }

    final ManagedChannel channel;
    final AtomicLong nowNanos = new AtomicLong();
    final RequestMemory memory = new RequestMemory(32 << 20, 1 << 20, TIMEOUT, nowNanos::get);
    final HeldBackCalls heldBackCalls = new HeldBackCalls(2);
    private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
    private final HttpClient client = vertx.createHttpClient(
            new HttpClientOptions().setProtocolVersion(HttpVersion.HTTP_2).setHttp2ClearTextUpgrade(false));
    private final BlockingQueue<Handler> handlers = new LinkedBlockingQueue<>();
    private final int port;

    TestServer() {
        this(MAX_REQUEST_BYTES);
    }

    TestServer(int maxRequestBytes) {
        CallLimits limits = new CallLimits(
                maxRequestBytes, memory, new ResponseMemory(1 << 30, 1 << 30, nowNanos::get), heldBackCalls);
        ServerMethodDefinition<?, ?> streamed =
                ServerMethodDefinition.create(KvStreamGrpc.getPublishStreamMethod(), (call, headers) -> {
                    Handler handler = new Handler(call, headers);
                    handlers.add(handler);
                    return handler;
                });
        ServerMethodDefinition<?, ?> unary = ServerMethodDefinition.create(
                KvStreamGrpc.getPublishMethod(), ServerCalls.asyncUnaryCall((request, observer) -> {}));
        Router router = Router.router(vertx);
        for (ServerMethodDefinition<?, ?> method : List.of(streamed, unary)) {
            router.post("/" + method.getMethodDescriptor().getFullMethodName())
                    .handler(context -> new HttpCall<>(method, context, limits).start());
        }
        port = join(vertx.createHttpServer().requestHandler(router).listen(0, "127.0.0.1"))
                .actualPort();
        channel = NettyChannelBuilder.forAddress("127.0.0.1", port)
                .usePlaintext()
                .flowControlWindow(65_535)
                .build();
    }

    Handler nextHandler() throws InterruptedException {
        return handlers.take();
    }

    /** Sends bytes that gRPC's own client would not, and returns the headers of an answer that has no message. */
    MultiMap post(String method, String header, String value, byte[] body) {
        return join(client.request(HttpMethod.POST, port, "127.0.0.1", "/kvstream.v1.KvStream/" + method)
                        .compose(request -> request.putHeader(header, value).send(Buffer.buffer(body))))
                .headers();
    }

    /** Sends the start of a body and no more. The result is the headers of an answer that has no message. */
    CompletableFuture<MultiMap> begin(String method, byte[] start) {
        return client.request(HttpMethod.POST, port, "127.0.0.1", "/kvstream.v1.KvStream/" + method)
                .compose(request -> {
                    request.setChunked(true).write(Buffer.buffer(start));
                    return request.response();
                })
                .map(HttpClientResponse::headers)
                .toCompletionStage()
                .toCompletableFuture();
    }

    @Override
    public void close() {
        channel.shutdownNow();
        join(client.close());
        join(vertx.close());
    }

    private static <T> T join(Future<T> future) {
        return future.toCompletionStage().toCompletableFuture().join();
    }
}

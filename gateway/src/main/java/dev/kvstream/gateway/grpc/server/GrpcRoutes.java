package dev.kvstream.gateway.grpc.server;

import dev.kvstream.gateway.RouteOrder;
import dev.kvstream.gateway.memory.MemoryLimits;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.memory.ResponseMemory;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.grpc.BindableService;
import io.grpc.ServerMethodDefinition;
import io.quarkus.grpc.GrpcService;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Instance;
import jakarta.inject.Singleton;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.eclipse.microprofile.config.inject.ConfigProperty;

/**
 * Serves kvstream's own gRPC methods straight from Vert.x's HTTP/2, and leaves health and reflection to Quarkus. Quarkus's
 * server takes more CPU time for each message, dozens of times as much for one of 16 MiB, and does not say when a
 * caller's connection ends. Compressed requests are refused for all methods, since it inflates them without bound.
 */
@Singleton
public final class GrpcRoutes {
    private static final String OWN_SERVICES = "kvstream.";
    private static final int MAX_STREAMING_CALLS = 8192;
    /** Quarkus buffers up to 64 KiB for each of these, outside the request memory. */
    private static final int MAX_OTHER_CALLS = 1024;

    private final Map<String, ServerMethodDefinition<?, ?>> methods = new HashMap<>();
    private final CallLimits limits;
    private final Quota streamingCalls = Quota.ofCount(MAX_STREAMING_CALLS, "PublishStream calls");
    private final Quota otherCalls = Quota.ofCount(MAX_OTHER_CALLS, "health and reflection calls");

    GrpcRoutes(
            @GrpcService Instance<BindableService> services,
            RequestMemory requests,
            ResponseMemory responses,
            @ConfigProperty(name = "kvstream.grpc-request-bytes") int maxRequestBytes,
            @ConfigProperty(name = "quarkus.http.initial-window-size") int windowBytes) {
        this.limits = new CallLimits(maxRequestBytes, requests, responses, new HeldBackCalls((int)
                Math.max(1, MemoryLimits.shareBytes() / windowBytes)));
        services.stream()
                .flatMap(service -> service.bindService().getMethods().stream())
                .filter(method -> nameOf(method).startsWith(OWN_SERVICES))
                .forEach(method -> methods.put("/" + nameOf(method), method));
    }

    public static boolean isGrpc(HttpServerRequest request) {
        String type = request.getHeader("Content-Type");
        return type != null && type.regionMatches(true, 0, GrpcHeaders.MEDIA_TYPE, 0, GrpcHeaders.MEDIA_TYPE.length());
    }

    void register(@Observes Router router) {
        router.route().order(RouteOrder.GRPC).handler(this::handle);
    }

    private void handle(RoutingContext context) {
        HttpServerRequest request = context.request();
        if (request.version() != HttpVersion.HTTP_2 || !isGrpc(request)) {
            context.next();
            return;
        }
        ServerMethodDefinition<?, ?> method = methods.get(context.normalizedPath());
        if (!Objects.requireNonNullElse(request.getHeader("grpc-encoding"), "identity")
                .equals("identity")) {
            GrpcRefusal.send(
                    context.response().putHeader("grpc-accept-encoding", "identity"),
                    new RefusedException(ErrorCode.UNIMPLEMENTED, "Requests must not be compressed"));
        } else if (method == null) {
            if (admit(context, otherCalls)) {
                context.next();
            }
        } else if (method.getMethodDescriptor().getType().clientSendsOneMessage() || admit(context, streamingCalls)) {
            new HttpCall<>(method, context, limits).start();
        }
    }

    /** Counts the call until it ends, or refuses it and returns false. */
    private static boolean admit(RoutingContext context, Quota calls) {
        try {
            calls.take(1);
        } catch (RefusedException e) {
            GrpcRefusal.send(context.response(), e);
            return false;
        }
        context.addEndHandler(ended -> calls.release(1));
        return true;
    }

    private static String nameOf(ServerMethodDefinition<?, ?> method) {
        return method.getMethodDescriptor().getFullMethodName();
    }
}

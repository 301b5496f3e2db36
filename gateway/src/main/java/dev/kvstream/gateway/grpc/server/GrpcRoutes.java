package dev.kvstream.gateway.grpc.server;

import dev.kvstream.gateway.RouteOrder;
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

    private final Map<String, ServerMethodDefinition<?, ?>> methods = new HashMap<>();
    private final int maxRequestBytes;

    GrpcRoutes(
            @GrpcService Instance<BindableService> services,
            @ConfigProperty(name = "kvstream.grpc-request-bytes") int maxRequestBytes) {
        this.maxRequestBytes = maxRequestBytes;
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
        } else if (method != null) {
            new HttpCall<>(method, context, maxRequestBytes).start();
        } else {
            context.next();
        }
    }

    private static String nameOf(ServerMethodDefinition<?, ?> method) {
        return method.getMethodDescriptor().getFullMethodName();
    }
}

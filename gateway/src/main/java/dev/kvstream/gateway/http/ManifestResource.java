package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.admin.ManifestService;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.gateway.json.ManifestJson;
import io.smallrye.mutiny.Uni;
import io.vertx.ext.web.RoutingContext;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.PUT;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.Response;
import java.util.concurrent.CompletableFuture;

/** Scopes and collections. */
@Path("/api/v1/manifest")
public class ManifestResource {
    private final ManifestService manifests;
    private final RequestBodyReader bodies;

    ManifestResource(ManifestService manifests, RequestBodyReader bodies) {
        this.manifests = manifests;
        this.bodies = bodies;
    }

    @GET
    public Uni<Response> get() {
        return respond(manifests.get(Caller.current()));
    }

    @PUT
    public Uni<Response> put(RoutingContext context) {
        Caller caller = Caller.current();
        String expected = context.request().getHeader("If-Match");
        return respond(bodies.read(context, body -> {
                    PutManifestRequest.Builder request =
                            PutManifestRequest.newBuilder().setManifest(ManifestJson.read(body));
                    return (expected == null
                                    ? request
                                    : request.setExpectedUid(
                                            ManifestJson.parseUid("If-Match", expected.replace("\"", ""))))
                            .build();
                })
                .thenCompose(request -> manifests.put(caller, request)));
    }

    private static Uni<Response> respond(CompletableFuture<Manifest> result) {
        return Uni.createFrom()
                .completionStage(result)
                .map(manifest -> Response.ok(Json.write(out -> ManifestJson.write(manifest, out)), "application/json")
                        .header("ETag", '"' + Long.toHexString(manifest.getUid()) + '"')
                        .build());
    }
}

package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.admin.ManifestService;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.gateway.json.ManifestJson;
import dev.kvstream.protocol.MalformedException;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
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
    public Uni<Response> get(HttpServerRequest request) {
        QueryParameters.requireNone(request);
        return respond(manifests.get(Caller.current()), true);
    }

    @PUT
    public Uni<Response> put(RoutingContext context) {
        Caller caller = Caller.current();
        boolean dryRun = isDryRun(new QueryParameters(context.request()).only("dry_run"));
        String expected = context.request().getHeader("If-Match");
        return respond(
                bodies.read(context, body -> {
                            PutManifestRequest.Builder request = PutManifestRequest.newBuilder()
                                    .setManifest(ManifestJson.read(body))
                                    .setDryRun(dryRun);
                            return (expected == null
                                            ? request
                                            : request.setExpectedUid(
                                                    ManifestJson.parseUid("If-Match", expected.replace("\"", ""))))
                                    .build();
                        })
                        .thenCompose(request -> manifests.put(caller, request)),
                !dryRun);
    }

    /** Elsewhere an empty value counts as not given. Here that would make a change that the caller meant only to try. */
    private static boolean isDryRun(QueryParameters parameters) {
        if (parameters.names().contains("dry_run")
                && parameters.single("dry_run").isEmpty()) {
            throw new MalformedException("dry_run: must be true or false");
        }
        return parameters.flag("dry_run");
    }

    /** Only a manifest that is stored has an ETag. */
    private static Uni<Response> respond(CompletableFuture<Manifest> result, boolean stored) {
        return Uni.createFrom()
                .completionStage(result)
                .map(manifest -> Response.ok(Json.write(out -> ManifestJson.write(manifest, out)), "application/json")
                        .header("ETag", stored ? '"' + Long.toHexString(manifest.getUid()) + '"' : null)
                        .build());
    }
}

package dev.kvstream.publisher.kubernetes;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.PemTrustOptions;
import java.net.URI;
import java.nio.file.Path;
import java.util.function.Supplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the label {@code kvstream.dev/role} of a partition's two pods true, so that a Service can select the owner. An owner
 * relabels the other pod too, since that one's node may be dead.
 */
public final class PodLabeller {
    private static final Logger LOG = Logger.getLogger(PodLabeller.class);
    private static final long CHECK_MS = 250;
    private static final int RETRY_CHECKS = 4;
    /** A pod that is made again has lost its label, and an old owner may have taken it back. */
    private static final int REFRESH_CHECKS = 40;

    private static final int TIMEOUT_MS = 5000;

    /** What the publisher knows of its part. */
    public enum Role {
        STANDBY,
        /** It carries on while history is down, and may have been replaced. */
        UNCONFIRMED_OWNER,
        OWNER
    }

    /**
     * Where the labels go.
     *
     * @param serviceAccount the folder with the pod's {@code token}, {@code ca.crt} and {@code namespace}
     */
    public record Pods(URI apiServer, Path serviceAccount, String own, String other) {}

    private final Vertx vertx;
    private final Pods pods;
    private final Supplier<Role> role;
    private final HttpClient http;
    private @Nullable Role attempted;
    private int checksLeft;
    private boolean running;
    private boolean failing;

    public PodLabeller(Vertx vertx, Pods pods, Supplier<Role> role) {
        this.vertx = vertx;
        this.pods = pods;
        this.role = role;
        HttpClientOptions options = new HttpClientOptions().setConnectTimeout(TIMEOUT_MS);
        if (pods.apiServer().getScheme().equals("https")) {
            options.setTrustOptions(new PemTrustOptions()
                    .addCertPath(pods.serviceAccount().resolve("ca.crt").toString()));
        }
        this.http = vertx.createHttpClient(options);
    }

    public void start() {
        vertx.setPeriodic(CHECK_MS, timer -> check());
    }

    private void check() {
        Role now = role.get();
        if (running || (now == attempted && --checksLeft > 0)) {
            return;
        }
        running = true;
        attempted = now;
        label(pods.own(), now == Role.STANDBY ? "standby" : "owner")
                .compose(done -> now == Role.OWNER ? label(pods.other(), "standby") : Future.succeededFuture())
                .onComplete(result -> {
                    if (result.failed() && !failing) {
                        LOG.warnf(
                                "The pods cannot be labelled, so the owner's Service may be wrong: %s", result.cause());
                    }
                    failing = result.failed();
                    checksLeft = failing ? RETRY_CHECKS : REFRESH_CHECKS;
                    running = false;
                });
    }

    /** The token is read for each request, since the kubelet replaces it. */
    private Future<Void> label(String pod, String value) {
        return read("namespace")
                .compose(namespace -> read("token")
                        .compose(token -> http.request(new RequestOptions()
                                .setMethod(HttpMethod.PATCH)
                                .setAbsoluteURI(pods.apiServer() + "/api/v1/namespaces/" + namespace + "/pods/" + pod)
                                .setIdleTimeout(TIMEOUT_MS)
                                .putHeader("Authorization", "Bearer " + token)
                                .putHeader("Content-Type", "application/merge-patch+json"))))
                .compose(request ->
                        request.send("{\"metadata\":{\"labels\":{\"kvstream.dev/role\":\"" + value + "\"}}}"))
                .compose(response ->
                        response.statusCode() == 200 || (response.statusCode() == 404 && pod.equals(pods.other()))
                                ? response.end()
                                : Future.failedFuture(
                                        "the API server answers " + response.statusCode() + " for the pod " + pod));
    }

    private Future<String> read(String file) {
        return vertx.fileSystem()
                .readFile(pods.serviceAccount().resolve(file).toString())
                .map(text -> text.toString().strip());
    }
}

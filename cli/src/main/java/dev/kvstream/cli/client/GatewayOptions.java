package dev.kvstream.cli.client;

import dev.kvstream.cli.folder.DataFolder;
import dev.kvstream.cli.folder.LocalKey;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How a command finds the gateway, and whom it calls as. */
public final class GatewayOptions {
    public static final int DEFAULT_PORT = 8080;

    private static final String TOKEN_VARIABLE = "KVSTREAM_TOKEN";
    private static final String AUTHORITY_VARIABLE = "KVSTREAM_ACCESS_TLS_AUTHORITY";

    @Option(
            names = "--url",
            paramLabel = "URL",
            description = {
                "The gateway, if it is not http://127.0.0.1:8080.",
                "A token comes from " + TOKEN_VARIABLE + ", and an authority for TLS from " + AUTHORITY_VARIABLE + "."
            })
    private @Nullable URI url;

    @Option(names = "--port-offset", paramLabel = "N", description = "The offset that `up` was given.")
    private int portOffset;

    @Option(
            names = "--data",
            paramLabel = "DIR",
            description = "Use the `up` that runs on this folder; without a token, as its admin.")
    private @Nullable Path data;

    /** As the admin of the {@code up} that runs on the folder. */
    public static Gateway connect(DataFolder folder) throws IOException {
        return new Gateway(folder.readUrl(), ownToken(folder), authority());
    }

    public int portOffset() {
        return portOffset;
    }

    public DataFolder folder() {
        return new DataFolder(data == null ? Path.of("data") : data);
    }

    public Gateway connect() throws IOException {
        String token =
                Objects.requireNonNullElse(System.getenv(TOKEN_VARIABLE), "").strip();
        if (!token.matches("[!-~]*")) {
            throw new IOException(TOKEN_VARIABLE + " does not hold a token");
        }
        // The folder's key signs only for its own gateway, never for one at a URL.
        return new Gateway(address(), token.isEmpty() && url == null ? ownToken(folder()) : () -> token, authority());
    }

    private URI address() throws IOException {
        if (url != null) {
            if (url.getHost() == null || !Set.of("http", "https").contains(String.valueOf(url.getScheme()))) {
                throw new IOException("--url: " + url + " is not http://HOST:PORT");
            }
            return url;
        }
        int port = DEFAULT_PORT + portOffset;
        if (port < 1 || port > 65_535) {
            throw new IOException("--port-offset: " + portOffset + " gives no valid port");
        }
        return data == null ? URI.create("http://127.0.0.1:" + port) : folder().readUrl();
    }

    private static Supplier<String> ownToken(DataFolder folder) throws IOException {
        if (!Files.isReadable(folder.privateKey())) {
            return () -> "";
        }
        LocalKey key = new LocalKey(folder.privateKey());
        return () -> key.sign("local", List.of("admin"), List.of(), Duration.ofHours(1));
    }

    private static @Nullable Path authority() {
        return Optional.ofNullable(System.getenv(AUTHORITY_VARIABLE))
                .filter(file -> !file.isEmpty())
                .map(Path::of)
                .orElse(null);
    }
}

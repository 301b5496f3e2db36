package dev.kvstream.cli.client;

import dev.kvstream.cli.up.DataFolder;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How a command finds the gateway. */
public final class GatewayOptions {
    public static final int DEFAULT_PORT = 8080;

    @Option(names = "--url", paramLabel = "URL", description = "The gateway, if it is not http://127.0.0.1:8080.")
    private @Nullable URI url;

    @Option(names = "--port-offset", paramLabel = "N", description = "The offset that `up` was given.")
    private int portOffset;

    @Option(names = "--data", paramLabel = "DIR", description = "Use the gateway of the `up` that runs on this folder.")
    private @Nullable Path data;

    public int portOffset() {
        return portOffset;
    }

    public Gateway connect() throws IOException {
        if (url != null) {
            if (url.getHost() == null || !Set.of("http", "https").contains(String.valueOf(url.getScheme()))) {
                throw new IOException("--url: " + url + " is not http://HOST:PORT");
            }
            return new Gateway(url);
        }
        int port = data == null ? DEFAULT_PORT + portOffset : new DataFolder(data).readPort("gateway");
        if (port < 1 || port > 65_535) {
            throw new IOException("--port-offset: " + portOffset + " gives no valid port");
        }
        return Gateway.onLoopback(port);
    }
}

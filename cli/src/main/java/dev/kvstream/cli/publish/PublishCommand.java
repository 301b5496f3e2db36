package dev.kvstream.cli.publish;

import dev.kvstream.cli.client.Gateway;
import dev.kvstream.cli.client.GatewayOptions;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.Names;
import java.io.IOException;
import java.io.InputStream;
import java.net.http.HttpRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code kvstream publish}. */
@Command(
        name = "publish",
        description = {
            "Publish events, all of them or none, and print the receipt.",
            "The input is one event, a list, {\"events\":[...]}, JSON Lines, or a MessagePack batch."
        },
        footer = {"", "Example:", "  echo '{\"type\":\"RemoveAllEvent\"}' | kvstream publish --stream mooncake"})
public final class PublishCommand implements Callable<Integer> {
    private enum Level {
        STORED,
        LOGGED
    }

    @Parameters(paramLabel = "FILE", defaultValue = "-", description = "The events; - is standard input.")
    private String file = "-";

    @Option(names = "--stream", paramLabel = "NAME", description = "It is created if need be.")
    private String stream = Names.DEFAULT_STREAM;

    @Option(names = "--ack", paramLabel = "stored|logged", description = "Wait for history, or only for the ring.")
    private Level ack = Level.STORED;

    @Option(
            names = "--idempotency-key",
            paramLabel = "KEY",
            description = "A repeat under the same key appends nothing.")
    private @Nullable String key;

    @Mixin
    private GatewayOptions options = new GatewayOptions();

    @Override
    public Integer call() throws IOException, InterruptedException {
        Gateway gateway = options.connect();
        String path = Gateway.streamPath(Names.checkStream(stream)) + "/events?ack="
                + ack.name().toLowerCase(Locale.ROOT);
        HttpRequest.Builder request = gateway.request(path).POST(HttpRequest.BodyPublishers.ofByteArray(readInput()));
        if (key != null) {
            if (!key.matches("[ -~]+")) {
                throw new IOException("--idempotency-key: must be printable ASCII");
            }
            request.header("Idempotency-Key", key);
        }
        System.out.println(gateway.call(request));
        return 0;
    }

    private byte[] readInput() throws IOException {
        try (InputStream input = file.equals("-") ? System.in : Files.newInputStream(Path.of(file))) {
            byte[] body = input.readNBytes(Limits.MAX_PAYLOAD_BYTES + 1);
            if (body.length > Limits.MAX_PAYLOAD_BYTES) {
                throw new IOException("the input is over the limit of 16 MiB for one publish; split it");
            }
            return body;
        }
    }
}

package dev.kvstream.gateway.grpc.server;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import io.grpc.Metadata;
import io.grpc.Status;
import io.vertx.core.MultiMap;
import java.net.URLEncoder;
import java.util.Base64;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/** Translates between HTTP/2 header fields and gRPC's metadata, timeout and status. */
final class GrpcHeaders {
    static final String MEDIA_TYPE = "application/grpc";
    private static final Pattern METADATA_NAME = Pattern.compile("[0-9a-z_.-]+");
    private static final Pattern TIMEOUT = Pattern.compile("\\d{1,8}[HMSmun]");

    private GrpcHeaders() {}

    /** Fields whose names gRPC does not allow are left out. */
    static Metadata toMetadata(MultiMap fields) {
        Metadata metadata = new Metadata();
        for (Map.Entry<String, String> field : fields) {
            String name = field.getKey();
            if (!METADATA_NAME.matcher(name).matches()) {
                continue;
            }
            if (name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                for (String value : field.getValue().split(",", -1)) {
                    metadata.put(binaryKey(name), decode(name, value));
                }
            } else {
                metadata.put(textKey(name), field.getValue());
            }
        }
        return metadata;
    }

    static void putMetadata(MultiMap fields, Metadata metadata) {
        for (String name : metadata.keys()) {
            if (name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                for (byte[] value : requireNonNull(metadata.getAll(binaryKey(name)))) {
                    fields.add(name, Base64.getEncoder().withoutPadding().encodeToString(value));
                }
            } else {
                fields.add(name, requireNonNull(metadata.getAll(textKey(name))));
            }
        }
    }

    /** The status goes in a response's trailers, or in its headers if it has nothing else. */
    static void putStatus(MultiMap fields, Status status) {
        fields.set("grpc-status", Integer.toString(status.getCode().value()));
        if (status.getDescription() != null) {
            fields.set(
                    "grpc-message",
                    URLEncoder.encode(status.getDescription(), UTF_8).replace("+", "%20"));
        }
    }

    /** Reads a value of {@code grpc-timeout}. The result is rounded up, so that no call ends early. */
    static long timeoutMs(String text) {
        if (!TIMEOUT.matcher(text).matches()) {
            throw new MalformedException("grpc-timeout: " + Names.quote(text) + " is not a timeout, such as 500m");
        }
        TimeUnit unit = switch (text.charAt(text.length() - 1)) {
            case 'H' -> TimeUnit.HOURS;
            case 'M' -> TimeUnit.MINUTES;
            case 'S' -> TimeUnit.SECONDS;
            case 'm' -> TimeUnit.MILLISECONDS;
            case 'u' -> TimeUnit.MICROSECONDS;
            default -> TimeUnit.NANOSECONDS;
        };
        long nanos = unit.toNanos(Long.parseLong(text, 0, text.length() - 1, 10));
        return nanos == 0 ? 0 : TimeUnit.NANOSECONDS.toMillis(nanos - 1) + 1;
    }

    private static byte[] decode(String name, String value) {
        try {
            return Base64.getDecoder().decode(value.strip());
        } catch (IllegalArgumentException e) {
            throw new MalformedException(name + ": " + Names.quote(value) + " is not base64", e);
        }
    }

    private static Metadata.Key<byte[]> binaryKey(String name) {
        return Metadata.Key.of(name, Metadata.BINARY_BYTE_MARSHALLER);
    }

    private static Metadata.Key<String> textKey(String name) {
        return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
    }
}

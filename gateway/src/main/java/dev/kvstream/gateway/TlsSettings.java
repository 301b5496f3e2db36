package dev.kvstream.gateway;

import io.smallrye.config.ConfigSourceContext;
import io.smallrye.config.ConfigSourceFactory;
import io.smallrye.config.ConfigValue;
import io.smallrye.config.PropertiesConfigSource;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.eclipse.microprofile.config.spi.ConfigSource;

/** Turns Quarkus's own settings to TLS on the usual port, and nothing else, when a certificate is given. */
public final class TlsSettings implements ConfigSourceFactory {
    /** Above the packaged defaults, and below the environment. */
    private static final int ORDINAL = 280;

    @Override
    public Iterable<ConfigSource> getConfigSources(ConfigSourceContext context) {
        ConfigValue certificate = context.getValue("kvstream.access.tls-certificate");
        if (certificate == null
                || Objects.requireNonNullElse(certificate.getValue(), "").isEmpty()) {
            return List.of();
        }
        return List.of(new PropertiesConfigSource(
                Map.of(
                        "quarkus.http.ssl.certificate.files", "${kvstream.access.tls-certificate}",
                        "quarkus.http.ssl.certificate.key-files", "${kvstream.access.tls-key}",
                        "quarkus.http.ssl.certificate.reload-period", "1h",
                        "quarkus.http.ssl-port", "${quarkus.http.port}",
                        "quarkus.http.insecure-requests", "disabled"),
                "TLS",
                ORDINAL));
    }
}

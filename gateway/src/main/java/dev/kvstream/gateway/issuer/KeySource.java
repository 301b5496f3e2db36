package dev.kvstream.gateway.issuer;

import io.smallrye.jwt.KeyProvider;
import io.smallrye.jwt.auth.principal.AbstractKeyLocationResolver;
import io.smallrye.jwt.auth.principal.JWTAuthContextInfo;
import io.smallrye.jwt.util.ResourceUtils;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.Optional;
import org.eclipse.microprofile.config.Config;
import org.jose4j.http.Get;
import org.jose4j.lang.UnresolvableKeyException;

/** Where the issuer's keys are read from: a URL, a file, or the text of a setting. */
@FunctionalInterface
public interface KeySource {
    /** It blocks. */
    String read() throws IOException;

    /** Empty if the settings ask for a kind of key that SmallRye JWT must find itself, such as one in a key store. */
    static Optional<KeySource> of(JWTAuthContextInfo settings, Config config) {
        if (settings.getKeyProvider() != KeyProvider.DEFAULT
                || settings.isVerifyCertificateThumbprint()
                || (settings.getPublicKeyLocation() == null && settings.getPublicKeyContent() == null)) {
            return Optional.empty();
        }
        Optional<String> location = valueOf(config, "smallrye.jwt.verify.key.location")
                .or(() -> valueOf(config, "mp.jwt.verify.publickey.location"));
        if (location.isEmpty() || valueOf(config, "mp.jwt.verify.publickey").isPresent()) {
            return Optional.of(settings::getPublicKeyContent);
        }
        if (location.get().startsWith(ResourceUtils.HTTP_BASED_SCHEME)) {
            return Optional.of(Url.of(settings, location.get()));
        }
        return Optional.of(() -> Optional.ofNullable(ResourceUtils.readResource(location.get()))
                .orElseThrow(() -> new FileNotFoundException("there is no file " + location.get())));
    }

    private static Optional<String> valueOf(Config config, String name) {
        return config.getOptionalValue(name, String.class).map(String::strip).filter(value -> !value.equals("NONE"));
    }

    /** Fetches up to 512 KiB. It extends SmallRye JWT's resolver, which applies that library's settings for TLS and proxies. */
    final class Url extends AbstractKeyLocationResolver implements KeySource {
        private static final int TIMEOUT_MS = 5000;

        private final Get client = new Get();
        private final String location;

        private Url(JWTAuthContextInfo settings, String location) throws UnresolvableKeyException, IOException {
            super(settings);
            this.location = location;
            client.setConnectTimeout(TIMEOUT_MS);
            client.setReadTimeout(TIMEOUT_MS);
            client.setRetries(0);
            initializeHttpsJwks(location);
        }

        static KeySource of(JWTAuthContextInfo settings, String location) {
            try {
                return new Url(settings, location);
            } catch (UnresolvableKeyException | IOException e) {
                throw new IllegalArgumentException(e.getMessage(), e);
            }
        }

        @Override
        protected Get getHttpGet() {
            return client;
        }

        @Override
        public String read() throws IOException {
            return client.get(location).getBody();
        }
    }
}

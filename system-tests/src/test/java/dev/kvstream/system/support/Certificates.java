package dev.kvstream.system.support;

import dev.kvstream.testkit.RealParts;
import java.io.IOException;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.Base64;
import java.util.Map;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** One self-signed certificate for loopback, made when a test first needs it. */
public final class Certificates {
    private static final char[] PASSWORD = "test-only".toCharArray();

    public static final Path FOLDER = Cli.newFolder("tls");
    public static final Path CERTIFICATE = FOLDER.resolve("tls.crt");
    public static final Path KEY = FOLDER.resolve("tls.key");
    static final SSLContext TRUST = create();

    private Certificates() {}

    /** A socket, not bound yet, that serves TLS with the certificate. */
    public static ServerSocket serverSocket() throws IOException {
        return TRUST.getServerSocketFactory().createServerSocket();
    }

    /** The options with which a JVM trusts the certificate, and no other. */
    public static String[] trustOptions() {
        return new String[] {
            "-Djavax.net.ssl.trustStore=" + FOLDER.resolve("store.p12"),
            "-Djavax.net.ssl.trustStorePassword=" + new String(PASSWORD)
        };
    }

    public static Map<String, String> settings() {
        return Map.of(
                "KVSTREAM_ACCESS_TLS_CERTIFICATE",
                CERTIFICATE.toString(),
                "KVSTREAM_ACCESS_TLS_KEY",
                KEY.toString(),
                "KVSTREAM_ACCESS_TLS_AUTHORITY",
                CERTIFICATE.toString());
    }

    private static SSLContext create() {
        try {
            Path file = FOLDER.resolve("store.p12");
            RealParts.run(
                    Path.of(System.getProperty("java.home"), "bin", "keytool").toString(),
                    "-genkeypair",
                    "-keyalg",
                    "EC",
                    "-dname",
                    "CN=localhost",
                    "-ext",
                    "SAN=ip:127.0.0.1,dns:localhost",
                    "-keystore",
                    file.toString(),
                    "-storepass",
                    new String(PASSWORD));
            KeyStore store = KeyStore.getInstance(file.toFile(), PASSWORD);
            writePem(CERTIFICATE, "CERTIFICATE", store.getCertificate("mykey").getEncoded());
            writePem(KEY, "PRIVATE KEY", store.getKey("mykey", PASSWORD).getEncoded());
            TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            trust.init(store);
            SSLContext context = SSLContext.getInstance("TLS");
            KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
            keys.init(store, PASSWORD);
            context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
            return context;
        } catch (IOException | InterruptedException | GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    private static void writePem(Path file, String kind, byte[] der) throws IOException {
        Files.writeString(
                file,
                "-----BEGIN " + kind + "-----\n" + Base64.getMimeEncoder().encodeToString(der) + "\n-----END " + kind
                        + "-----\n");
    }
}

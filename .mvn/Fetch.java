import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/** {@code Fetch URL FILE SHA512}: downloads the file unless it is there, and checks it. It needs only the JDK. */
final class Fetch {
    private Fetch() {}

    public static void main(String[] arguments) throws IOException, NoSuchAlgorithmException {
        Path file = Path.of(arguments[1]);
        if (!Files.exists(file)) {
            try (InputStream download = URI.create(arguments[0]).toURL().openStream()) {
                Files.copy(download, file);
            } catch (IOException e) {
                fail("cannot download " + arguments[0] + ": " + e);
            }
        }
        byte[] digest = MessageDigest.getInstance("SHA-512").digest(Files.readAllBytes(file));
        if (!HexFormat.of().formatHex(digest).equals(arguments[2])) {
            fail(file.getFileName() + " does not have the expected checksum");
        }
    }

    private static void fail(String cause) {
        System.err.println("mvnw: " + cause);
        System.exit(1);
    }
}

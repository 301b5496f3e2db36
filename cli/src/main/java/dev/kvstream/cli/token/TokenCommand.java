package dev.kvstream.cli.token;

import dev.kvstream.cli.folder.DataFolder;
import dev.kvstream.cli.folder.LocalKey;
import dev.kvstream.protocol.Names;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code kvstream token}. */
@Command(
        name = "token",
        description = "Print a Bearer token, signed with the key of `up --auth`. The key is made if there is none.",
        footer = {"", "Example:", "  export KVSTREAM_TOKEN=$(kvstream token --user scheduler --rights read)"})
public final class TokenCommand implements Callable<Integer> {
    private static final Pattern LIFE = Pattern.compile("(\\d{1,6})([smhd])");

    @Option(
            names = "--user",
            paramLabel = "NAME",
            required = true,
            showDefaultValue = CommandLine.Help.Visibility.NEVER,
            description = "Who it is for.")
    private String user = "";

    @Option(names = "--admin", description = "Give it every right.")
    private boolean admin;

    @Option(
            names = "--rights",
            paramLabel = "RIGHT",
            split = ",",
            defaultValue = "read,publish",
            description = "Any of observe (no token ids or salts), read and publish.")
    private List<String> rights = new ArrayList<>();

    @Option(names = "--scope", paramLabel = "NAME", description = "Limit it to this scope; repeat it for more.")
    private List<String> scopes = new ArrayList<>();

    @Option(names = "--expires", paramLabel = "TIME", description = "How long it lasts, in s, m, h or d.")
    private String expires = "30d";

    @Option(names = "--data", paramLabel = "DIR", description = "The folder of `up`.")
    private Path data = Path.of("data");

    @Option(
            names = "--key",
            paramLabel = "FILE",
            description = "Sign with this RSA key instead, such as a Helm release's.")
    private @Nullable Path key;

    @Option(names = "--issuer", paramLabel = "NAME", description = "The issuer that the gateway expects.")
    private String issuer = LocalKey.ISSUER;

    @Option(names = "--audience", paramLabel = "NAME", description = "An audience that the gateway accepts.")
    private String audience = LocalKey.AUDIENCE;

    @Override
    public Integer call() throws IOException {
        Matcher life = LIFE.matcher(expires);
        if (!life.matches()) {
            throw new IOException("--expires: " + Names.quote(expires) + " is not a time such as 90s, 12h or 30d");
        }
        if (!Set.of("observe", "read", "publish").containsAll(rights)) {
            throw new IOException("--rights: each must be observe, read or publish");
        }
        if (issuer.isBlank() || audience.isBlank()) {
            throw new IOException("--issuer, --audience: neither can be empty; leave one out for its default");
        }
        Names.check("--user", user);
        Duration duration = Duration.parse((life.group(2).equals("d") ? "P" : "PT") + expires);
        System.out.println((key == null ? LocalKey.of(new DataFolder(data)) : new LocalKey(key))
                .withNames(issuer, audience)
                .sign(user, admin ? List.of("admin") : rights, scopes, duration));
        return 0;
    }
}

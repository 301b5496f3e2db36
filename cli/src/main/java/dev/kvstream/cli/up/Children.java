package dev.kvstream.cli.up;

import dev.kvstream.cli.folder.DataFolder;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import redis.embedded.core.ExecutableProvider;
import redis.embedded.model.OsArchitecture;

/** The command lines of the processes that {@code up} runs. */
final class Children {

    private final Path home = Path.of(System.getProperty("kvstream.home", ".")).toAbsolutePath();
    private final DataFolder data;
    private final boolean nativeImages;

    Children(DataFolder data, boolean nativeImages) {
        this.data = data;
        this.nativeImages = nativeImages;
    }

    /** Partition 0's first two processes have their services' own names. */
    static String suffixOf(int partition, boolean standby) {
        return (partition == 0 ? "" : "-" + partition) + (standby ? "-standby" : "");
    }

    /** Its settings are in its environment, where other users cannot read a database's password. */
    Child service(String service, String suffix, int port, Map<String, String> settings) throws IOException {
        String name = service + suffix;
        List<String> command = nativeImages ? executable(service) : java(service, jarOf(service));
        Map<String, String> environment = new HashMap<>();
        // Quarkus would expand ${...} in a user's text.
        settings.forEach((setting, value) -> environment.put(setting, value.replace("${", "\\${")));
        environment.put("QUARKUS_HTTP_PORT", Integer.toString(port));
        environment.put("QUARKUS_HTTP_HOST", "127.0.0.1");
        data.writePort(name, port);
        return new Child(name, command, environment, data);
    }

    Child demo() {
        List<String> command =
                java("demo", Path.of(System.getProperty("java.class.path")).toAbsolutePath());
        command.addAll(
                List.of("simulate", "--data", data.root().toString(), "--port", "0", "--format", "mooncake,vllm"));
        return new Child("demo", command, Map.of("KVSTREAM_TOKEN", ""), data);
    }

    /** It syncs every write, since work lists are in it. Its password is in a file, where other users cannot read it. */
    Child redis(int port, String password) throws IOException {
        Files.createDirectories(data.redis());
        data.writePort("redis", port);
        Path settings = data.run().resolve("redis.conf");
        Files.deleteIfExists(settings);
        Files.createFile(settings, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        Files.write(
                settings,
                List.of(
                        "bind 127.0.0.1",
                        "port " + port,
                        "requirepass \"" + password + "\"",
                        "appendonly yes",
                        "appendfsync always",
                        "save \"\"",
                        "maxmemory 1gb"));
        return new Child(
                "redis",
                List.of(
                        unpackRedis().toString(),
                        settings.toString(),
                        "--dir",
                        data.redis().toString()),
                Map.of(),
                data);
    }

    /** In a distribution, or else in a clone. */
    private Path jarOf(String service) throws IOException {
        return Stream.of("services/" + service, service + "/target/quarkus-app")
                .map(folder -> home.resolve(folder).resolve("quarkus-run.jar"))
                .filter(Files::exists)
                .findFirst()
                .orElseThrow(() -> new IOException(service + " has not been built; run ./mvnw package"));
    }

    private List<String> executable(String service) throws IOException {
        Path file = home.resolve(service).resolve("target").resolve(service + "-runner");
        if (!Files.isExecutable(file)) {
            throw new IOException(
                    "--native: there is no " + file + "; run ./mvnw package -Dnative -Dquick, with GraalVM or Mandrel");
        }
        List<String> command = new ArrayList<>(List.of(
                file.toString(),
                "-Dkvstream-up.run=" + data.run(),
                "-Xmx1g",
                JvmOptions.BOUNDED_IO_BUFFERS,
                "-XX:+ExitOnOutOfMemoryError"));
        extraOptions()
                .filter(option -> option.startsWith("-D") || option.startsWith("-Xm"))
                .forEach(command::add);
        return command;
    }

    private static Stream<String> extraOptions() {
        return Pattern.compile("\\s+")
                .splitAsStream(Objects.requireNonNullElse(System.getenv("KVSTREAM_JAVA_OPTS"), ""))
                .filter(option -> !option.isEmpty());
    }

    private List<String> java(String process, Path jar) {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.add("-Dkvstream-up.run=" + data.run());
        command.addAll(JvmOptions.of(process));
        extraOptions().forEach(command::add);
        command.addAll(List.of("-jar", jar.toString()));
        return command;
    }

    private Path unpackRedis() throws IOException {
        String resource = ExecutableProvider.newProvidedVersionsMap().get(OsArchitecture.detectOSandArchitecture());
        Path binary = data.run().resolve("redis-server");
        try (InputStream bundled = resource == null ? null : ExecutableProvider.class.getResourceAsStream(resource)) {
            if (bundled == null) {
                throw new IOException("no Redis is bundled for this kind of machine; give --redis");
            }
            Files.copy(bundled, binary, StandardCopyOption.REPLACE_EXISTING);
        }
        return Files.setPosixFilePermissions(binary, PosixFilePermissions.fromString("rwx------"));
    }
}

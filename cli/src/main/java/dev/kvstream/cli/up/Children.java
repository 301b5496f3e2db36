package dev.kvstream.cli.up;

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
import redis.embedded.core.ExecutableProvider;
import redis.embedded.model.OsArchitecture;

/** The command lines of the processes that {@code up} runs. */
final class Children {
    private static final List<String> JVM_OPTIONS = List.of(
            "-Xmx1g",
            "-Xms64m",
            "-XX:+UseSerialGC",
            "-XX:+ExitOnOutOfMemoryError",
            "-Dsun.misc.unsafe.memory.access=allow",
            "--enable-native-access=ALL-UNNAMED");

    private final Path home = Path.of(System.getProperty("kvstream.home", ".")).toAbsolutePath();
    private final DataFolder data;

    Children(DataFolder data) {
        this.data = data;
    }

    /** Its settings are in its environment, where other users cannot read a database's password. */
    Child service(String name, int port, Map<String, String> settings) throws IOException {
        Path jar = home.resolve(name).resolve("target/quarkus-app/quarkus-run.jar");
        if (!Files.exists(jar)) {
            throw new IOException(jar + " has not been built; run ./mvnw package");
        }
        Map<String, String> environment = new HashMap<>();
        // Quarkus would expand ${...} in a user's text.
        settings.forEach((setting, value) -> environment.put(setting, value.replace("${", "\\${")));
        environment.put("QUARKUS_HTTP_PORT", Integer.toString(port));
        environment.put("QUARKUS_HTTP_HOST", "127.0.0.1");
        data.writePort(name, port);
        return new Child(name, java(jar), environment, data);
    }

    Child demo(int gatewayPort) {
        List<String> command = java(home.resolve("cli/target/kvstream-cli.jar"));
        command.addAll(List.of("simulate", "--url", "http://127.0.0.1:" + gatewayPort, "--port", "0"));
        return new Child("demo", command, Map.of(), data);
    }

    Child redis(int port) throws IOException {
        Files.createDirectories(data.redis());
        data.writePort("redis", port);
        List<String> command = List.of(
                unpackRedis().toString(),
                "--bind",
                "127.0.0.1",
                "--port",
                Integer.toString(port),
                "--dir",
                data.redis().toString(),
                "--appendonly",
                "yes",
                "--save",
                "");
        return new Child("redis", command, Map.of(), data);
    }

    private List<String> java(Path jar) {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.add("-Dkvstream-up.run=" + data.run());
        command.addAll(JVM_OPTIONS);
        String extra = Objects.requireNonNullElse(System.getenv("KVSTREAM_JAVA_OPTS"), "");
        Pattern.compile("\\s+")
                .splitAsStream(extra)
                .filter(option -> !option.isEmpty())
                .forEach(command::add);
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

package dev.kvstream.bench.rig;

import dev.kvstream.testkit.RealParts;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import redis.embedded.core.ExecutableProvider;
import redis.embedded.model.OsArchitecture;

/** Starts MongoDB and Redis on loopback. */
public final class StoreServers {
    private StoreServers() {}

    public static Program mongo(Path log, Path data, int port) throws IOException {
        return Program.server(
                log,
                Map.of(),
                RealParts.mongod(),
                "--dbpath",
                Files.createDirectories(data),
                "--port",
                port,
                "--bind_ip",
                "127.0.0.1",
                "--nounixsocket",
                "--wiredTigerCacheSizeGB",
                1);
    }

    /** The executable is unpacked beside the log. */
    static Program redis(Path log, Path data, int port) throws IOException {
        Path redis = log.resolveSibling("redis-server");
        String resource = ExecutableProvider.newProvidedVersionsMap().get(OsArchitecture.detectOSandArchitecture());
        try (InputStream bundled = ExecutableProvider.class.getResourceAsStream(resource)) {
            Files.copy(bundled, redis);
        }
        Files.setPosixFilePermissions(redis, PosixFilePermissions.fromString("rwx------"));
        return Program.server(
                log,
                Map.of(),
                redis,
                "--bind",
                "127.0.0.1",
                "--port",
                port,
                "--dir",
                Files.createDirectories(data),
                "--appendonly",
                "yes",
                "--appendfsync",
                "always",
                "--save",
                "");
    }
}

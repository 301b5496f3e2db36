package dev.kvstream.cli.folder;

import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.security.SecureRandom;
import java.util.HexFormat;

/** Where {@code up} keeps everything. */
public record DataFolder(Path root) {
    public DataFolder {
        root = root.toAbsolutePath().normalize();
    }

    public Path run() {
        return root.resolve("run");
    }

    public Path logs() {
        return root.resolve("logs");
    }

    public Path partition(int id) {
        return root.resolve("partition-" + id);
    }

    public Path standby(int id) {
        return root.resolve("partition-" + id + "-standby");
    }

    public Path auth() {
        return root.resolve("auth");
    }

    public Path privateKey() {
        return auth().resolve("private.pem");
    }

    public Path publicKey() {
        return auth().resolve("public.pem");
    }

    public Path serviceToken() {
        return auth().resolve("service-token");
    }

    /** The secret for hashing tokens. It is apart from {@link #history}, so that a copy of history does not have it. */
    public Path hashKey() {
        return root.resolve("hash.key");
    }

    /** Returns the secret in {@link #hashKey}, and first makes that file, for its owner alone, if there is none. */
    public String readHashKey() throws IOException {
        if (!Files.exists(hashKey())) {
            byte[] secret = new byte[32];
            new SecureRandom().nextBytes(secret);
            Path draft = Files.createTempFile(root, "hash", ".key");
            Files.writeString(draft, HexFormat.of().formatHex(secret) + "\n", StandardOpenOption.SYNC);
            Files.move(draft, hashKey(), StandardCopyOption.ATOMIC_MOVE);
        }
        String secret = Files.readString(hashKey()).strip();
        if (secret.isEmpty()) {
            throw new IOException(hashKey() + " is empty; restore it, or delete it to have a new key made");
        }
        return secret;
    }

    public Path history() {
        return root.resolve("history").resolve("history.mv");
    }

    public Path redis() {
        return root.resolve("redis");
    }

    /** Makes the folders, and takes a lock that keeps a second {@code up} out until the channel is closed. */
    public FileChannel claim() throws IOException {
        if (Files.exists(root) && !Files.isDirectory(root)) {
            throw new IOException("--data: " + root + " is not a folder");
        }
        Files.createDirectories(run());
        Files.createDirectories(logs());
        FileChannel channel =
                FileChannel.open(run().resolve("up.lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        if (channel.tryLock() == null) {
            channel.close();
            throw new IOException("another `kvstream up` is using " + root + "; stop it, or give another --data");
        }
        return channel;
    }

    public void writePort(String service, int port) throws IOException {
        Files.writeString(run().resolve(service + ".port"), port + "\n");
    }

    public void writeUrl(URI gateway) throws IOException {
        Files.writeString(run().resolve("gateway.url"), gateway + "\n");
    }

    public URI readUrl() throws IOException {
        try {
            return URI.create(Files.readString(run().resolve("gateway.url")).strip());
        } catch (NoSuchFileException | IllegalArgumentException e) {
            throw new IOException("no `kvstream up` has run on " + root, e);
        }
    }
}

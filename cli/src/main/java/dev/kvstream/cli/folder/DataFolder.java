package dev.kvstream.cli.folder;

import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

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

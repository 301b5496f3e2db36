package dev.kvstream.simulation;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.mongodb.client.MongoDatabase;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.bson.Document;

/** An unpacked archive of what the released version stored and answered. The README beside the archives describes them. */
record ReleasedData(Path folder, JsonNode answers) {
    static ReleasedData unpack(String archive, Path folder) throws IOException {
        return unpack(ReleasedData.class.getResourceAsStream("/released/" + archive), folder);
    }

    static ReleasedData unpack(InputStream archive, Path folder) throws IOException {
        try (ZipInputStream zip = new ZipInputStream(archive)) {
            for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
                Path file = folder.resolve(entry.getName());
                Files.createDirectories(file.getParent());
                Files.copy(zip, file);
            }
        }
        return new ReleasedData(
                folder,
                new ObjectMapper().readTree(folder.resolve("answers.json").toFile()));
    }

    Path partitionFolder() {
        return folder.resolve("partition-0");
    }

    Path embeddedStore() {
        return folder.resolve("history.mv");
    }

    Instant lastRecordTime() {
        return Instant.ofEpochMilli(answers.at("/statuses/late/last_batch_ms").asLong());
    }

    void copyCollectionsTo(MongoDatabase database) throws IOException {
        try (Stream<Path> files = Files.list(folder.resolve("mongodb"))) {
            for (Path file : files.toList()) {
                String collection = file.getFileName().toString().replace(".jsonl", "");
                Files.readAllLines(file)
                        .forEach(line -> database.getCollection(collection).insertOne(Document.parse(line)));
            }
        }
    }
}

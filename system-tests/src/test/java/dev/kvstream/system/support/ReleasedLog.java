package dev.kvstream.system.support;

import com.fasterxml.jackson.databind.JsonNode;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoDatabase;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.bson.Document;

/** An unpacked archive of a log that the released version stored and served. The README beside it describes it. */
public record ReleasedLog(Path folder, JsonNode answers) {
    /** The folder is the data folder of a stack that has not started yet. */
    public static ReleasedLog unpack(String archive, Path folder) throws IOException {
        try (ZipInputStream zip = new ZipInputStream(ReleasedLog.class.getResourceAsStream("/upgrade/" + archive))) {
            for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
                Path file = folder.resolve(entry.getName().replace("history.mv", "history/history.mv"));
                Files.createDirectories(file.getParent());
                Files.copy(zip, file);
            }
        }
        return new ReleasedLog(folder, Api.parse(Files.readString(folder.resolve("answers.json"))));
    }

    /** Restores the released version's collections and their indexes. */
    public void restoreTo(String mongoUri) throws IOException {
        try (MongoClient client = MongoClients.create(mongoUri);
                Stream<Path> files = Files.list(folder.resolve("mongodb"))) {
            MongoDatabase database = client.getDatabase("kvstream");
            documentsIn(folder.resolve("mongodb-indexes.jsonl")).forEach(database::runCommand);
            for (Path file : files.toList()) {
                String collection = file.getFileName().toString().replace(".jsonl", "");
                List<Document> documents = documentsIn(file);
                if (!documents.isEmpty()) {
                    database.getCollection(collection).insertMany(documents);
                }
            }
        }
    }

    /** The records of one read, which the answers give as indexes. */
    public List<JsonNode> records(JsonNode indexes) {
        return indexes.valueStream()
                .map(index -> answers.get("records").get(index.asInt()))
                .toList();
    }

    private static List<Document> documentsIn(Path file) throws IOException {
        return Files.readAllLines(file).stream().map(Document::parse).toList();
    }
}

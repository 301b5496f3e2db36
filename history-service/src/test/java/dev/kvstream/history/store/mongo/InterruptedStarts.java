package dev.kvstream.history.store.mongo;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.event.CommandListener;
import com.mongodb.event.CommandStartedEvent;
import jakarta.enterprise.inject.Vetoed;
import java.util.HashSet;
import java.util.Set;
import org.bson.BsonDocument;

/** Opens a store again and again. Each start ends, as if killed, just before a write that no earlier start had reached. */
@Vetoed // Quarkus would otherwise make every command listener a bean.
final class InterruptedStarts implements CommandListener, AutoCloseable {
    private static final Set<String> WRITES =
            Set.of("update", "insert", "delete", "findAndModify", "createIndexes", "dropIndexes");

    private final Set<String> reached = new HashSet<>();
    private final MongoClient client;
    private final String database;

    InterruptedStarts(String uri, String database) {
        this.database = database;
        this.client = MongoClients.create(MongoClientSettings.builder()
                .applyConnectionString(new ConnectionString(uri))
                .addCommandListener(this)
                .build());
    }

    /** Returns whether this start came to its end. */
    boolean startOnce() {
        try {
            new MongoStore(client, database).close();
            return true;
        } catch (Killed e) {
            return false;
        }
    }

    int interruptions() {
        return reached.size();
    }

    @Override
    public void commandStarted(CommandStartedEvent event) {
        String name = event.getCommandName();
        if (WRITES.contains(name) && reached.add(describe(name, event.getCommand()))) {
            throw new Killed();
        }
    }

    private static String describe(String name, BsonDocument command) {
        Object target = command.containsKey("updates")
                ? command.getArray("updates").get(0).asDocument().get("q")
                : command.get("indexes", command.get("index"));
        return name + " " + command.get(name) + " " + target;
    }

    @Override
    public void close() {
        client.close();
    }

    /** An error, since the driver swallows a listener's exceptions. */
    private static final class Killed extends Error {
        private static final long serialVersionUID = 1;
    }
}

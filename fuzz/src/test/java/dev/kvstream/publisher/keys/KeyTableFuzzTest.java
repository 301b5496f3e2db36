package dev.kvstream.publisher.keys;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.fuzz.Parsing;
import dev.kvstream.protocol.convert.KeyState;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.provider.MethodSource;

/** A key table's file is either refused, or gives a table that remembers and forgets a key. */
class KeyTableFuzzTest {
    private static final KeyState STATE = new KeyState(7, 1);

    @TempDir
    static Path directory;

    static Stream<byte[]> fuzz() throws IOException {
        Path file = directory.resolve("seed");
        new KeyTable(file, 32).put(1, "key", STATE, generation -> true);
        return Stream.of(Files.readAllBytes(file));
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] bytes) throws IOException {
        Path file = Files.write(directory.resolve("keys"), bytes);
        Parsing.attempt(bytes, IOException.class, () -> new KeyTable(file, 16)).ifPresent(table -> {
            table.put(2, "key", STATE, generation -> generation % 2 == 0);
            assertEquals(STATE, table.get(2, "key"));
            table.put(2, "key", KeyState.UNKNOWN, generation -> true);
            assertEquals(KeyState.UNKNOWN, table.get(2, "key"));
        });
    }
}

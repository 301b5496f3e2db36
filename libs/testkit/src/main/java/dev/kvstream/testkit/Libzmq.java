package dev.kvstream.testkit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;

/** A Python process that holds real libzmq sockets for a test. Calls are answered one at a time. */
public final class Libzmq implements AutoCloseable {
    private static final ObjectMapper JSON = new ObjectMapper(JsonFactory.builder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxStringLength(Integer.MAX_VALUE)
                    .build())
            .build());

    private final Process process;
    private final BufferedReader answers;
    private final BufferedWriter commands;
    private final AtomicInteger handles = new AtomicInteger();

    public Libzmq() {
        try (InputStream script = requireNonNull(Libzmq.class.getResourceAsStream("/libzmq_peer.py"))) {
            ProcessBuilder builder = new ProcessBuilder("python3", "-c", new String(script.readAllBytes(), UTF_8));
            builder.environment().put("PYTHONPATH", RealParts.pyzmq().toString());
            process = builder.redirectError(ProcessBuilder.Redirect.INHERIT).start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        answers = process.inputReader(UTF_8);
        commands = process.outputWriter(UTF_8);
    }

    /** A socket of a type such as {@code SUB}, with no high-water marks unless the options, such as {@code RCVHWM}, set them. */
    public PeerSocket open(String type, Map<String, Integer> options) {
        Map<String, Integer> all = new HashMap<>(Map.of("RCVHWM", 0, "SNDHWM", 0));
        all.putAll(options);
        int handle = newHandle();
        call("open", handle, type, all);
        return new PeerSocket(this, handle);
    }

    public PeerSocket open(String type) {
        return open(type, Map.of());
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }

    int newHandle() {
        return handles.incrementAndGet();
    }

    synchronized JsonNode call(Object... command) {
        try {
            commands.write(JSON.writeValueAsString(command));
            commands.newLine();
            commands.flush();
            JsonNode answer = JSON.readTree(requireNonNull(answers.readLine(), "the libzmq peer has exited"));
            if (answer.has("error")) {
                throw new IllegalStateException(
                        command[0] + ": " + answer.get("error").asText());
            }
            return answer.get("value");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

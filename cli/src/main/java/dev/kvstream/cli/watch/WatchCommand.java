package dev.kvstream.cli.watch;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.cli.client.Gateway;
import dev.kvstream.cli.client.GatewayOptions;
import java.io.BufferedReader;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.http.HttpRequest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code kvstream watch}. */
@Command(
        name = "watch",
        description = "Follow the log, and print each record as a line of JSON. After a break it resumes where it was.",
        footer = {"", "Example:", "  kvstream watch --from earliest --type BlockStoreEvent --limit 10"})
public final class WatchCommand implements Callable<Integer> {
    private static final long RETRY_MS = 500;

    @Option(names = "--stream", paramLabel = "NAME", description = "Only this stream; repeat it for more.")
    private List<String> streams = new ArrayList<>();

    @Option(
            names = "--from",
            paramLabel = "START",
            description =
                    "earliest, latest (the default), snapshot, an ISO 8601 time or a cursor. For a ring: earliest, latest or a seqno.")
    private @Nullable String from;

    @Option(names = "--from-sequence", paramLabel = "N", description = "With one stream: the batch to start at.")
    private @Nullable Long fromSequence;

    @Option(
            names = "--type",
            paramLabel = "TAG",
            description = "Only events, or a ring's records, of this type; repeat it for more.")
    private List<String> types = new ArrayList<>();

    @Option(names = "--model", paramLabel = "MODEL", description = "Only events of this model; repeat it for more.")
    private List<String> models = new ArrayList<>();

    @Option(names = "--limit", paramLabel = "N", description = "Stop after this many records.")
    private @Nullable Long limit;

    @Mixin
    private RingWatch ring = new RingWatch();

    @Mixin
    private GatewayOptions options = new GatewayOptions();

    private final PrintStream out = new PrintStream(new FileOutputStream(FileDescriptor.out), false, UTF_8);
    private @Nullable String cursor;
    private long printed;
    private boolean reportedBreak;

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (limit != null && limit < 1) {
            throw new IOException("--limit: must be 1 or more");
        }
        if (ring.isAskedFor()) {
            if (fromSequence != null || !models.isEmpty()) {
                throw new IOException("--from-sequence and --model are not for --ring");
            }
            ring.run(
                    options.folder(),
                    types,
                    streams,
                    from,
                    line -> {
                        out.println(line);
                        printed++;
                    },
                    this::isDone);
            return 0;
        }
        Gateway gateway = options.connect();
        while (!isDone()) {
            try {
                follow(gateway);
            } catch (IOException e) {
                if (cursor == null || (e instanceof Gateway.Refused refused && refused.status() < 429)) {
                    throw e;
                }
            }
            if (!isDone()) {
                if (!reportedBreak) {
                    System.err.println("The connection broke; resuming from " + cursor);
                }
                reportedBreak = true;
                Thread.sleep(RETRY_MS);
            }
        }
        return 0;
    }

    /** Whoever reads the output may have left, as {@code head} does. */
    private boolean isDone() {
        return out.checkError() || (limit != null && printed >= limit);
    }

    private void follow(Gateway gateway) throws IOException, InterruptedException {
        HttpRequest.Builder request = gateway.request(path());
        if (cursor != null) {
            request.header("Last-Event-ID", cursor);
        }
        try (BufferedReader lines = new BufferedReader(new InputStreamReader(gateway.open(request), UTF_8))) {
            reportedBreak = false;
            Map<String, String> frame = new HashMap<>();
            // A frame counts only once its blank line has come, so one that is cut off is fetched again whole.
            for (String line = lines.readLine(); line != null; line = isDone() ? null : lines.readLine()) {
                String[] field = line.split(": ", 2);
                if (field.length == 2) {
                    frame.put(field[0], field[1]);
                } else if (line.isEmpty()) {
                    take(frame);
                    frame.clear();
                }
            }
        }
    }

    private void take(Map<String, String> frame) {
        String data = frame.get("data");
        if ("error".equals(frame.get("event"))) {
            System.err.println(data);
        } else if (data != null) {
            out.println(data);
            printed++;
        }
        cursor = frame.getOrDefault("id", cursor);
    }

    private String path() {
        StringBuilder path = new StringBuilder("/api/v1/events?follow=true");
        streams.forEach(stream -> path.append("&stream=").append(Gateway.escape(stream)));
        types.forEach(type -> path.append("&type=").append(Gateway.escape(type)));
        models.forEach(model -> path.append("&model=").append(Gateway.escape(model)));
        if (from != null) {
            path.append("&from=").append(Gateway.escape(from));
        }
        if (fromSequence != null) {
            path.append("&from_sequence=").append(fromSequence);
        }
        return path.toString();
    }
}

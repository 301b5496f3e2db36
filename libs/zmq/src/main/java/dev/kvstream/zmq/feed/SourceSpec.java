package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.zmq.socket.Endpoint;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A source as it is written on a command line or in a setting:
 * {@code NAME=ENDPOINT[,replay=ENDPOINT][,ranks=N][,topic=TOPIC][,model=MODEL][,bind][,dns]}.
 */
public record SourceSpec(
        String stream,
        String endpoint,
        String replayEndpoint,
        int ranks,
        @Nullable String topic,
        String model,
        boolean bind,
        boolean dns) {
    public static final String SYNTAX =
            "NAME=ENDPOINT[,replay=ENDPOINT][,ranks=N][,topic=TOPIC][,model=MODEL][,bind][,dns]";

    private static final Pattern OPTION = Pattern.compile("bind|dns|ranks=\\d{1,4}|(replay|topic|model)=.*");

    /** Reads one, or throws {@link MalformedException}. */
    public static SourceSpec parse(String text) {
        List<String> parts = List.of(text.strip().split(",", -1));
        int equals = parts.get(0).indexOf('=');
        if (equals < 0) {
            throw new MalformedException(Names.quote(text) + " is not " + SYNTAX);
        }
        Map<String, String> options = new HashMap<>();
        for (String part : parts.subList(1, parts.size())) {
            if (!OPTION.matcher(part).matches()) {
                throw new MalformedException(Names.quote(part) + " is not an option of " + SYNTAX);
            }
            String[] pair = part.split("=", 2);
            options.put(pair[0], pair.length == 2 ? pair[1] : "");
        }
        String endpoint = parts.get(0).substring(equals + 1);
        Endpoint.parse("endpoint", endpoint);
        if (options.containsKey("replay")) {
            Endpoint.parseRemote("replay", options.get("replay"));
        }
        return new SourceSpec(
                Names.checkStream(parts.get(0).substring(0, equals)),
                endpoint,
                options.getOrDefault("replay", ""),
                Integer.parseInt(options.getOrDefault("ranks", "0")),
                options.get("topic"),
                options.getOrDefault("model", ""),
                options.containsKey("bind"),
                options.containsKey("dns"));
    }
}

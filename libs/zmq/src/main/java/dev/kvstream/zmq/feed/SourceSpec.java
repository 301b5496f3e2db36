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
 * A source as it is written on a command line or in a setting: see {@link #SYNTAX}.
 *
 * @param clear the stream's {@link SemanticsOption#CLEAR}; empty if it is not given
 * @param repeatedStores the stream's {@link SemanticsOption#REPEATED_STORES}; empty if it is not given
 */
public record SourceSpec(
        String stream,
        String endpoint,
        String replayEndpoint,
        int ranks,
        @Nullable String topic,
        String model,
        boolean bind,
        boolean dns,
        boolean splitRanks,
        String clear,
        String repeatedStores) {
    public static final String SYNTAX = "NAME=ENDPOINT[,replay=ENDPOINT][,ranks=N][,topic=TOPIC][,model=MODEL]"
            + "[,bind][,dns][,split_ranks][,clear=all|gpu][,repeated_stores=count|ignore]";

    private static final Pattern OPTION =
            Pattern.compile("bind|dns|split_ranks|ranks=\\d{1,4}|(replay|topic|model|clear|repeated_stores)=.*");

    /** A source that does not split its ranks, and gives no semantics. */
    public SourceSpec(
            String stream,
            String endpoint,
            String replayEndpoint,
            int ranks,
            @Nullable String topic,
            String model,
            boolean bind,
            boolean dns) {
        this(stream, endpoint, replayEndpoint, ranks, topic, model, bind, dns, false, "", "");
    }

    /** Throws {@link MalformedException}, naming the field, if the other options rule out {@code split_ranks}. */
    public static void checkSplitRanks(String field, String replayEndpoint, int ranks) {
        if (!replayEndpoint.isEmpty()) {
            throw new MalformedException(
                    field + ": a replay request names no rank, so split ranks cannot share a replay endpoint");
        }
        if (ranks > 1) {
            throw new MalformedException(
                    field + ": it is for ranks that share one socket, and ranks gives each a socket of its own");
        }
    }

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
        int ranks = Integer.parseInt(options.getOrDefault("ranks", "0"));
        if (options.containsKey("split_ranks")) {
            checkSplitRanks("split_ranks", options.getOrDefault("replay", ""), ranks);
        }
        return new SourceSpec(
                Names.checkStream(parts.get(0).substring(0, equals)),
                endpoint,
                options.getOrDefault("replay", ""),
                ranks,
                options.get("topic"),
                options.getOrDefault("model", ""),
                options.containsKey("bind"),
                options.containsKey("dns"),
                options.containsKey("split_ranks"),
                valueOf(options, "clear", SemanticsOption.CLEAR),
                valueOf(options, "repeated_stores", SemanticsOption.REPEATED_STORES));
    }

    private static String valueOf(Map<String, String> options, String name, SemanticsOption option) {
        String value = options.get(name);
        return value == null ? "" : option.check(name, value);
    }
}

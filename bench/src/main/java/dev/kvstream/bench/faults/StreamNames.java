package dev.kvstream.bench.faults;

import static java.util.Objects.requireNonNull;

import dev.kvstream.bench.rig.Http;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** The streams of one partition. Each is named for its role, with a number that makes its hash fall in the partition. */
record StreamNames(int partition, Map<String, String> byRole) {
    /** Creates streams until each role has one in the partition. */
    static StreamNames create(Http http, int partition, Set<String> roles) throws IOException {
        Map<String, String> byRole = new HashMap<>();
        for (String role : roles) {
            for (int number = 100 * partition; !byRole.containsKey(role); number++) {
                String name = role + "-" + number;
                if (http.json("PUT", "/api/v1/streams/" + name, "{}")
                                .get("partition")
                                .asInt()
                        == partition) {
                    byRole.put(role, name);
                }
            }
        }
        return new StreamNames(partition, byRole);
    }

    static String roleOf(String stream) {
        return stream.replaceFirst("-\\d+$", "");
    }

    String of(String role) {
        return requireNonNull(byRole.get(role));
    }

    /** The parameters of a read of these streams alone. */
    String query() {
        return byRole.values().stream().map(name -> "&stream=" + name).collect(Collectors.joining());
    }
}

package dev.kvstream.publisher.source;

import dev.kvstream.api.v1.Source;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A name with an address for each pod, such as a headless Kubernetes service. Each address is a stream. */
final class DnsSource implements RunningSource {
    /** One answer without a pod may come from a stale replica of the DNS. */
    private static final int MISSES_TO_RETIRE = 2;

    private final Zmq zmq;
    private final String stream;
    private final Source source;
    private final Discovery discovery;
    private final Predicate<String> isConnected;
    private final EventLoop.Timer timer;
    private final Map<String, Integer> misses = new HashMap<>();
    private boolean lookingUp;
    private boolean closed;
    private @Nullable String error;

    DnsSource(
            Zmq zmq,
            String stream,
            Source source,
            Duration interval,
            Discovery discovery,
            Predicate<String> isConnected) {
        this.zmq = zmq;
        this.stream = stream;
        this.source = source;
        this.discovery = discovery;
        this.isConnected = isConnected;
        this.timer = zmq.loop().every(interval, this::lookUp);
        lookUp();
    }

    @Override
    public @Nullable SourceReport report(String name) {
        return name.equals(stream) ? SourceReport.of(SourceReport.Phase.DISCOVERING, error) : null;
    }

    @Override
    public void close() {
        closed = true;
        timer.cancel();
    }

    private void lookUp() {
        if (!lookingUp) {
            lookingUp = true;
            String host = Endpoint.parse("endpoint", source.getEndpoint()).host();
            zmq.lookUp(host, addresses -> follow(addresses, null), cause -> follow(List.of(), cause));
        }
    }

    private void follow(List<InetAddress> addresses, @Nullable String lookupError) {
        lookingUp = false;
        if (closed) {
            return;
        }
        error = lookupError;
        Set<String> present = new HashSet<>();
        for (InetAddress address : addresses) {
            // A dual-stack pod has an address of each family, and is one engine.
            if (address.getClass().equals(addresses.get(0).getClass())) {
                String child = stream + "/" + address.getHostAddress();
                present.add(child);
                Source pod = Sources.withEndpoints(source, endpoint -> endpoint.withAddress(address))
                        .clearDns()
                        .build();
                String problem = discovery.ensureChild(stream, child, pod);
                error = problem == null ? error : problem;
            }
        }
        for (String child : discovery.childrenOf(stream)) {
            // A failed look-up may mean no pods or no DNS. A pod that is still connected is not gone.
            if (present.contains(child) || (lookupError != null && isConnected.test(child))) {
                misses.remove(child);
            } else if (misses.merge(child, 1, Integer::sum) >= MISSES_TO_RETIRE) {
                misses.remove(child);
                discovery.retire(child);
            }
        }
    }
}

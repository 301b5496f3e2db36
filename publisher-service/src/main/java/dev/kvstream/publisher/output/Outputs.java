package dev.kvstream.publisher.output;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.OutputStatus;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.state.Topics;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.ConvertedBatch;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.zmq.live.LivePublisher;
import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** The live ZMQ sockets: the main one, which carries every stream, and the streams' own. */
public final class Outputs {
    private static final Logger LOG = Logger.getLogger(Outputs.class);

    private final Zmq zmq;
    private final QueueLimit limit;
    private final Endpoint mainAddress;
    private final boolean autoPort;
    private final Map<String, Route> routes = new HashMap<>();
    private @Nullable LivePublisher main;
    private @Nullable BindException mainFailure;
    private long unconvertedEvents;
    private Consumer<String> onBootstrapSubscription = stream -> {};

    /** The main socket is opened now if it can be. An earlier owner on this host may still have its address. */
    public Outputs(Zmq zmq, Endpoint mainAddress, boolean autoPort, QueueLimit limit) {
        this.zmq = zmq;
        this.mainAddress = mainAddress;
        this.autoPort = autoPort;
        this.limit = limit;
        openMain();
    }

    /** Why the main socket is not open; null if it is. */
    public @Nullable BindException mainFailure() {
        return mainFailure;
    }

    /** The main socket's real address, or the one that it is waiting for. */
    public Endpoint mainEndpoint() {
        return main == null ? mainAddress : main.endpoint();
    }

    /** The stream whose own output listens at the address; null if there is none. */
    public @Nullable String streamAt(Endpoint address) {
        for (Map.Entry<String, Route> route : routes.entrySet()) {
            for (OwnSocket socket : route.getValue().sockets) {
                if (!socket.connect && socket.publisher != null && address.reaches(socket.publisher.endpoint())) {
                    return route.getKey();
                }
            }
        }
        return null;
    }

    /** The handler is given the stream, for each new subscription on an output that bootstraps. */
    public void onBootstrapSubscription(Consumer<String> handler) {
        onBootstrapSubscription = handler;
    }

    /** Opens and closes sockets to match a stream's settings. One whose address has not changed keeps its peers. */
    public void apply(String stream, StreamSettings settings) {
        Route old = routes.get(stream);
        List<OwnSocket> spare = old == null ? new ArrayList<>() : new ArrayList<>(old.sockets);
        List<OwnSocket> sockets = new ArrayList<>();
        for (Output output : settings.getOutputsList()) {
            OwnSocket socket = spare.stream()
                    .filter(other -> other.isFor(output))
                    .findFirst()
                    .orElseGet(() -> new OwnSocket(output));
            spare.remove(socket);
            socket.topic = Topics.of(stream, settings, output);
            socket.format = OutputFormat.parse("format", output.getFormat());
            socket.onSubscription =
                    output.getBootstrap().isEmpty() ? () -> {} : () -> onBootstrapSubscription.accept(stream);
            sockets.add(socket);
        }
        spare.forEach(OwnSocket::close);
        sockets.forEach(OwnSocket::open);
        routes.put(stream, new Route(Topics.of(stream, settings), sockets));
    }

    public void remove(String stream) {
        Route route = routes.remove(stream);
        if (route != null) {
            route.sockets.forEach(OwnSocket::close);
        }
    }

    /** Tries again to open the sockets whose addresses were taken. */
    public void retry() {
        openMain();
        routes.values().forEach(route -> route.sockets.forEach(OwnSocket::open));
    }

    public void close() {
        List.copyOf(routes.keySet()).forEach(this::remove);
        if (main != null) {
            main.close();
        }
    }

    public void send(Frame record, KvBatch batch) {
        Route route = routes.computeIfAbsent(record.stream(), name -> new Route(name.getBytes(UTF_8), List.of()));
        if (main != null) {
            main.send(route.topic, record.sequence(), batch.payload());
        }
        ConvertedBatch converted = null;
        for (OwnSocket socket : route.sockets) {
            if (socket.publisher == null) {
                continue;
            }
            if (converted == null && socket.format != OutputFormat.AS_IS) {
                converted = new ConvertedBatch(batch, batch.decode(), record.keyNotes());
                unconvertedEvents += converted.unconverted();
            }
            socket.publisher.send(
                    socket.topic,
                    record.sequence(),
                    converted == null ? batch.payload() : converted.payload(socket.format));
        }
    }

    public List<OutputStatus> status(String stream) {
        Route route = routes.get(stream);
        return route == null
                ? List.of()
                : route.sockets.stream().map(OwnSocket::status).toList();
    }

    public void addTo(PublisherStats.Builder stats) {
        if (mainFailure != null) {
            stats.setEndpointError(String.valueOf(mainFailure.getMessage()));
        }
        stats.setEndpoint(main == null ? "" : main.endpoint().toString())
                .setUnconvertedEvents(unconvertedEvents)
                .setRefusedPeers(zmq.peers().refused());
    }

    private void openMain() {
        if (main != null) {
            return;
        }
        try {
            main = LivePublisher.bind(zmq, mainAddress, autoPort, limit);
            mainFailure = null;
            LOG.infof("Publishing on %s", main.endpoint());
        } catch (BindException e) {
            if (mainFailure == null) {
                LOG.warnf("Routers get no live batches for now: %s", e.getMessage());
            }
            mainFailure = e;
        }
    }

    private static final class Route {
        final byte[] topic;
        final List<OwnSocket> sockets;

        Route(byte[] topic, List<OwnSocket> sockets) {
            this.topic = topic;
            this.sockets = sockets;
        }
    }

    private final class OwnSocket {
        private final String endpoint;
        private final boolean connect;
        private byte[] topic = new byte[0];
        private OutputFormat format = OutputFormat.AS_IS;
        private Runnable onSubscription = () -> {};
        private @Nullable LivePublisher publisher;
        private @Nullable String error;

        OwnSocket(Output output) {
            this.endpoint = output.getEndpoint();
            this.connect = output.getConnect();
        }

        boolean isFor(Output output) {
            return endpoint.equals(output.getEndpoint()) && connect == output.getConnect();
        }

        void open() {
            if (publisher != null || endpoint.isEmpty()) {
                return;
            }
            Endpoint address = Endpoint.parse("endpoint", endpoint);
            try {
                publisher = connect
                        ? LivePublisher.connect(zmq, address, limit)
                        : LivePublisher.bind(zmq, address, false, limit);
                publisher.onSubscription(() -> onSubscription.run());
                error = null;
            } catch (BindException e) {
                error = e.getMessage();
            }
        }

        void close() {
            if (publisher != null) {
                publisher.close();
            }
        }

        OutputStatus status() {
            OutputStatus.Builder status = OutputStatus.newBuilder();
            if (publisher != null) {
                status.setEndpoint(publisher.endpoint().toString());
                Optional.ofNullable(publisher.connectionError()).ifPresent(status::setWarning);
            }
            if (error != null) {
                status.setError(error);
            }
            return status.build();
        }
    }
}

package dev.kvstream.publisher.stream;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.OutputStatus;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.publisher.PublisherConfig;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.output.ConvertedKeys;
import dev.kvstream.publisher.output.Outputs;
import dev.kvstream.publisher.source.Discovery;
import dev.kvstream.publisher.source.SourceReport;
import dev.kvstream.publisher.source.SourceSink;
import dev.kvstream.publisher.source.Sources;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.Refusals;
import dev.kvstream.zmq.feed.SourceSpec;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;
import org.zeromq.SocketType;

/** Creates, changes and ends streams, and keeps their sources and outputs running. It belongs to the writer's loop. */
public final class StreamTable implements Discovery {
    private static final Logger LOG = Logger.getLogger(StreamTable.class);

    private final Zmq zmq;
    private final PartitionLog log;
    private final Appender appender;
    private final Outputs outputs;
    private final ConvertedKeys keys;
    private final SettingsCheck check;
    private final Sources sources;

    public StreamTable(
            Zmq zmq,
            PartitionLog log,
            Appender appender,
            Outputs outputs,
            ConvertedKeys keys,
            PublisherConfig config,
            ListenGuard guard) {
        this.zmq = zmq;
        this.log = log;
        this.appender = appender;
        this.outputs = outputs;
        this.keys = keys;
        this.check = new SettingsCheck(guard);
        this.sources = new Sources(zmq, log, appender, config, this);
    }

    public Sources sources() {
        return sources;
    }

    /** Starts the streams that the log holds, and brings those that come from the configuration up to date. */
    public void start(List<SourceSpec> configured, String defaultTopic) {
        keys.follow(names());
        for (String name : names()) {
            StreamSettings settings = definitionOf(name).getSettings();
            check.check(settings);
            open(name, settings);
        }
        StreamDefinition.Builder defaults = definitionOf(Names.DEFAULT_STREAM).toBuilder();
        if (!defaultTopic.equals(Names.DEFAULT_STREAM)) {
            defaults.getSettingsBuilder().setTopic(defaultTopic);
        }
        define(Names.DEFAULT_STREAM, defaults.build(), false);

        Set<String> listed = configured.stream().map(SourceSpec::stream).collect(Collectors.toSet());
        for (String name : names()) {
            StreamDefinition old = definitionOf(name);
            if (old.getConfigured() && !listed.contains(name)) {
                LOG.infof("The source of %s has left the configuration", Names.quote(name));
                define(
                        name,
                        StreamDefinition.newBuilder()
                                .setSettings(old.getSettings().toBuilder().clearSource())
                                .build(),
                        false);
            }
        }
        for (SourceSpec spec : configured) {
            StreamSettings settings = withSource(definitionOf(spec.stream()).getSettings(), spec);
            check.check(settings);
            define(
                    spec.stream(),
                    StreamDefinition.newBuilder()
                            .setSettings(settings)
                            .setConfigured(true)
                            .build(),
                    false);
        }
        sources.retry();
    }

    /** Creates a stream or replaces its settings, for a caller of the API. */
    public void put(String name, StreamSettings wanted) {
        Names.checkStream(name);
        check.check(wanted);
        StreamDefinition old = definitionOf(name);
        StreamDefinition.Builder definition = old.toBuilder().setSettings(wanted);
        if (!old.getParent().isEmpty()) {
            if (wanted.hasSource()
                    && !wanted.getSource().equals(old.getSettings().getSource())) {
                throw Refusals.refuse(
                        Status.FAILED_PRECONDITION,
                        "source: it is set by " + Names.quote(old.getParent()) + ", which discovered this stream");
            }
            if (old.getSettings().hasSource()) {
                definition.getSettingsBuilder().setSource(old.getSettings().getSource());
            }
        }
        definition.setConfigured(old.getConfigured()
                && wanted.getSource().equals(old.getSettings().getSource()));
        define(name, definition.build(), true);
    }

    /** Ends a stream and hides its records, with those that it discovered. The default stream comes back empty. */
    public void drop(String name) {
        if (log.state().stream(name) == null) {
            throw unknown(name);
        }
        childrenOf(name).forEach(this::drop);
        end(name, appender.begin(name).add(RecordType.RECORD_TYPE_STREAM_DROPPED, ByteString.EMPTY));
        if (name.equals(Names.DEFAULT_STREAM)) {
            define(name, StreamDefinition.getDefaultInstance(), false);
        }
    }

    static StatusRuntimeException unknown(String name) {
        return Refusals.refuse(Status.NOT_FOUND, "stream: there is no " + Names.quote(name));
    }

    @Override
    public void retire(String name) {
        StreamCheckpointOrBuilder stream = requireNonNull(log.state().stream(name));
        childrenOf(name).forEach(this::retire);
        Appender.Change change = appender.begin(name);
        if (stream.getBatches() > 0) {
            change.addBatch(SourceSink.clearOf(stream, log));
        }
        end(name, change.add(RecordType.RECORD_TYPE_STREAM_RETIRED, ByteString.EMPTY));
        LOG.infof("Retired %s", Names.quote(name));
    }

    @Override
    public List<String> childrenOf(String parent) {
        return log.state().streamsUnder(parent + "/").stream()
                .filter(stream -> stream.getDefinition().getParent().equals(parent))
                .map(StreamCheckpointOrBuilder::getName)
                .toList();
    }

    @Override
    public @Nullable String ensureChild(String parent, String child, @Nullable Source source) {
        StreamDefinition.Builder definition = definitionOf(child).toBuilder();
        if (definition.getParent().isEmpty() && definition.getSettings().hasSource()) {
            return "stream: " + Names.quote(child) + " has a source of its own";
        }
        StreamSettings.Builder settings =
                definition.setParent(parent).getSettingsBuilder().clearSource();
        if (source != null) {
            settings.setSource(source);
        }
        if (settings.getModel().isEmpty()) {
            settings.setModel(definitionOf(parent).getSettings().getModel());
        }
        try {
            define(Names.checkStream(child), definition.build(), false);
            return null;
        } catch (MalformedException | StatusRuntimeException e) {
            return e.getMessage();
        }
    }

    /** A caller of the API is refused if a socket cannot be bound; otherwise the stream's status says so. */
    private void define(String name, StreamDefinition definition, boolean forCaller) {
        StreamDefinition old = definitionOf(name);
        if (log.state().stream(name) != null && old.equals(definition)) {
            return;
        }
        Appender.Change change =
                appender.begin(name).add(RecordType.RECORD_TYPE_STREAM_DEFINED, definition.toByteString());
        log.requireRoomFor(name);
        if (forCaller) {
            change.requireRoom();
        }
        open(name, definition.getSettings());
        String conflict = forCaller ? findConflict(name, old.getSettings(), definition.getSettings()) : null;
        if (conflict != null) {
            open(name, old.getSettings());
            if (log.state().stream(name) == null) {
                outputs.remove(name);
            }
            throw Refusals.refuse(Status.FAILED_PRECONDITION, conflict);
        }
        change.commit();
        keys.follow(List.of(name));
        if (!discoversAlike(
                old.getSettings().getSource(), definition.getSettings().getSource())) {
            childrenOf(name).forEach(this::retire);
        }
        sources.activate(name);
    }

    private void open(String name, StreamSettings settings) {
        outputs.apply(name, settings);
        sources.apply(name, settings);
    }

    private void end(String name, Appender.Change change) {
        sources.remove(name, definitionOf(name).getParent());
        change.commit();
        outputs.remove(name);
        keys.follow(List.of(name));
    }

    private @Nullable String findConflict(String name, StreamSettings old, StreamSettings settings) {
        SourceReport source = sources.report(name);
        if (settings.hasSource() && source != null && source.phase() == SourceReport.Phase.FAILED) {
            return "source.endpoint: " + source.status().getLastError();
        }
        Set<String> replaysHeld =
                old.getOutputsList().stream().map(Output::getReplayEndpoint).collect(Collectors.toSet());
        List<ZmqSocket> probes = new ArrayList<>();
        try {
            for (int i = 0; i < settings.getOutputsCount(); i++) {
                OutputStatus live = outputs.status(name).get(i);
                if (live.hasError()) {
                    return "outputs[" + i + "].endpoint: " + live.getError();
                }
                String replay = settings.getOutputs(i).getReplayEndpoint();
                String taken = replay.isEmpty() || replaysHeld.remove(replay) ? null : probe(replay, probes);
                if (taken != null) {
                    return "outputs[" + i + "].replay_endpoint: " + taken;
                }
            }
            return null;
        } finally {
            probes.forEach(ZmqSocket::close);
        }
    }

    /** The replay service, on this same host, will bind the address. Trying it here lets the caller be told. */
    private @Nullable String probe(String endpoint, List<ZmqSocket> probes) {
        ZmqSocket socket = new ZmqSocket(zmq, SocketType.ROUTER, 0);
        try {
            socket.bind(Endpoint.parse("replay_endpoint", endpoint), false);
            probes.add(socket);
            return null;
        } catch (BindException e) {
            return e.getMessage();
        }
    }

    private static boolean discoversAlike(Source a, Source b) {
        return a.getDns() == b.getDns()
                && (a.getRanks() > 1) == (b.getRanks() > 1)
                && Sources.binds(a) == Sources.binds(b);
    }

    private static StreamSettings withSource(StreamSettings settings, SourceSpec spec) {
        Source.Builder source = Source.newBuilder()
                .setEndpoint(spec.endpoint())
                .setReplayEndpoint(spec.replayEndpoint())
                .setRanks(spec.ranks())
                .setBind(spec.bind())
                .setDns(spec.dns());
        if (spec.topic() != null) {
            source.setTopic(spec.topic());
        }
        return settings.toBuilder()
                .setSource(source)
                .setModel(spec.model().isEmpty() ? settings.getModel() : spec.model())
                .build();
    }

    private StreamDefinition definitionOf(String name) {
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        return stream == null ? StreamDefinition.getDefaultInstance() : stream.getDefinition();
    }

    private List<String> names() {
        return log.state().streams().stream()
                .map(StreamCheckpointOrBuilder::getName)
                .toList();
    }
}

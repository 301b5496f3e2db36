package dev.kvstream.publisher.stream;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.StreamDrop;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Pod;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.ingest.Admission;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.output.Outputs;
import dev.kvstream.publisher.source.Discovery;
import dev.kvstream.publisher.source.EngineFinders;
import dev.kvstream.publisher.source.Sources;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.zmq.socket.Zmq;
import java.util.List;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Creates, changes and ends streams, and keeps their sources and outputs running. It belongs to the writer's loop. */
public final class StreamTable implements Discovery {
    private static final Logger LOG = Logger.getLogger(StreamTable.class);

    private final PartitionLog log;
    private final Appender appender;
    private final Outputs outputs;
    private final ConvertedKeys keys;
    private final SettingsCheck check;
    private final FeedbackCheck feedback;
    private final Sources sources;
    private final SocketConflicts conflicts;
    private final SourceChanges sourceChanges;

    public StreamTable(
            Zmq zmq,
            PartitionLog log,
            Appender appender,
            Outputs outputs,
            ConvertedKeys keys,
            PublisherConfig config,
            ListenGuard guard,
            EngineFinders finders) {
        this.log = log;
        this.appender = appender;
        this.outputs = outputs;
        this.keys = keys;
        this.check = new SettingsCheck(guard, finders.pods());
        this.feedback = new FeedbackCheck(zmq, log, outputs);
        this.sources = new Sources(
                zmq, log, appender, config, this, finders, stream -> address -> feedback.refusal(stream, address));
        this.conflicts = new SocketConflicts(zmq, sources, outputs);
        this.sourceChanges = new SourceChanges(log, this, sources.clears());
    }

    public Sources sources() {
        return sources;
    }

    public SettingsUpdates updates() {
        return new SettingsUpdates(log, this, keys, feedback);
    }

    /** Starts the streams that the log holds. */
    public void start() {
        keys.follow(names());
        for (String name : names()) {
            check.check(definitionOf(name).getSettings());
            open(name, definitionOf(name));
        }
        log.state().spreadCopies().forEach((name, copy) -> open(name, copy.getDefinition()));
        // The last process may have died between a parent's change and its children's.
        names().forEach(this::inheritAgain);
    }

    /** Marks a stream stale because a publish to it was lost with a ring, which may have taken its definition too. */
    public void noteLostPublish(String name) {
        if (log.state().stream(name) == null) {
            defineUnasked(Names.checkStream(name), StreamDefinition.newBuilder());
        }
        appender.begin(name).add(RecordType.MARKED_STALE, ByteString.EMPTY).commit();
    }

    /** Clears and ends a stream, and hides its records, with those that it discovered. The default stream comes back empty. */
    public void drop(String name, Tenancy tenancy) {
        require(log.state(), name, tenancy);
        dropChildren(name);
        clearForRouters(name);
        end(name, appender.begin(name).add(RecordType.STREAM_DROPPED, ByteString.EMPTY));
        if (name.equals(Names.DEFAULT_STREAM)) {
            defineUnasked(name, StreamDefinition.newBuilder());
        }
    }

    /** A discovered stream that has been put in another collection is only retired. */
    void dropChildren(String parent) {
        childrenIn(parent, log.state().collectionOf(parent))
                .forEach(child -> drop(child, Tenancy.getDefaultInstance()));
        childrenOf(parent).forEach(this::retire);
    }

    /** Drops a stream, or a retired one, for good. It is refused while the ring has no room. */
    public void dropWithCollection(String name) {
        List<String> goingToo = childrenIn(name, log.state().collectionOf(name));
        childrenOf(name).stream().filter(child -> !goingToo.contains(child)).forEach(this::retire);
        ByteString drop =
                StreamDrop.newBuilder().setWithCollection(true).build().toByteString();
        appender.begin(name).add(RecordType.STREAM_DROPPED, drop).requireRoom();
        clearForRouters(name);
        end(name, appender.begin(name).add(RecordType.STREAM_DROPPED, drop));
    }

    /** Returns the stream. One in another scope is refused in the same words as one that does not exist. */
    static StreamCheckpointOrBuilder require(PartitionState state, String name, Tenancy tenancy) {
        StreamCheckpointOrBuilder stream = state.stream(name);
        if (stream == null || !Tenants.admits(tenancy, state.collectionOf(name))) {
            throw new RefusedException(ErrorCode.NOT_FOUND, "stream: there is no " + Names.quote(name));
        }
        return stream;
    }

    @Override
    public void retire(String name) {
        childrenOf(name).forEach(this::retire);
        clearForRouters(name);
        end(name, appender.begin(name).add(RecordType.STREAM_RETIRED, ByteString.EMPTY));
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
    public @Nullable String ensureChild(String parent, String child, @Nullable Source source, @Nullable Pod pod) {
        StreamDefinition.Builder definition = definitionOf(child).toBuilder();
        if (definition.getParent().isEmpty() && definition.getSettings().hasSource()) {
            return "stream: " + Names.quote(child) + " has a source of its own";
        }
        if (definition.getParent().isEmpty()
                && log.state().stream(child) != null
                && !scopeOf(child).equals(scopeOf(parent))) {
            return "stream: " + Names.quote(child) + " is another scope's";
        }
        if (definition.getParent().isEmpty()) {
            Inheritance.markAsOwn(definition);
        } else if (!definition.getParent().equals(parent)) {
            return "stream: " + Names.quote(child) + " was discovered by " + Names.quote(definition.getParent());
        }
        StreamSettings.Builder settings =
                definition.setParent(parent).getSettingsBuilder().clearSource();
        if (source != null) {
            settings.setSource(source);
        }
        if (pod != null) {
            definition.setPod(pod);
        }
        if (log.state().stream(child) == null) {
            settings.setCollection(collectionForDiscovered(parent, child));
            definition.setOwnTokens(log.state().retiredWithTokensHashed(child) ? TokenPolicy.HASHED : "");
        }
        try {
            defineUnasked(Names.checkStream(child), definition);
            return null;
        } catch (MalformedException | ServiceException e) {
            return e.getMessage();
        }
    }

    /** For the configuration and for sources, neither of which can bring back a stream whose collection was dropped. */
    void defineUnasked(String name, StreamDefinition.Builder definition) {
        keepCollection(name, definition);
        checkWithFeedback(name, definition.getSettings());
        if (log.state().stream(name) == null) {
            Admission.requireMayStart(
                    log.state(), name, Tenants.fullName(definition.getSettings().getCollection()));
        }
        define(name, definition.build(), false);
    }

    /** Checks the settings that a user wrote in the configuration. */
    void checkNew(String name, StreamSettings settings) {
        checkWithFeedback(name, settings);
        checkUseful(
                definitionOf(name).getSettings(),
                StreamDefinition.newBuilder().setSettings(settings).build());
    }

    /** Refuses new settings that could not work. Those that the stream has already are let through. */
    void checkUseful(StreamSettings old, StreamDefinition wanted) {
        UsefulnessCheck.require(old, wanted);
        if (!wanted.getSettings().getTokens().equals(old.getTokens())) {
            appender.tokenPolicy().requireKeyFor("tokens", wanted.getSettings().getTokens());
        }
    }

    void check(StreamSettings settings) {
        check.check(settings);
    }

    /** A source that the stream has already is not checked for feedback again. */
    private void checkWithFeedback(String name, StreamSettings settings) {
        check.check(settings);
        if (!settings.getSource().equals(definitionOf(name).getSettings().getSource())) {
            feedback.require(name, settings);
        }
    }

    /**
     * An empty collection leaves a name that returns in the collection that it had. That may be another scope's only if an
     * admin put the stream there, and the parent has stayed in its scope. Otherwise that tenant would be given the batches.
     */
    private String collectionForDiscovered(String parent, String child) {
        return !scopeOf(child).equals(scopeOf(parent)) && !log.state().endedOutsideParentScope(child, scopeOf(parent))
                ? log.state().collectionOf(parent)
                : definitionOf(parent).getSettings().getCollection();
    }

    private String scopeOf(String name) {
        return Tenants.scopeOf(log.state().collectionOf(name));
    }

    void keepCollection(String name, StreamDefinition.Builder definition) {
        String collection = log.state().collectionOf(name);
        if (definition.getSettings().getCollection().isEmpty() && !collection.equals(Tenants.DEFAULT_COLLECTION)) {
            definition.getSettingsBuilder().setCollection(collection);
        }
    }

    private List<String> childrenIn(String parent, String collection) {
        return childrenOf(parent).stream()
                .filter(child -> log.state().collectionOf(child).equals(collection))
                .toList();
    }

    /** A caller of the API is refused if a socket cannot be bound; otherwise the stream's status says so. */
    void define(String name, StreamDefinition wanted, boolean forCaller) {
        StreamDefinition old = definitionOf(name);
        boolean everSpread = old.getWasSpread() || old.getSettings().getSource().getSpread();
        StreamDefinition resolved = resolve(wanted);
        StreamDefinition definition = resolved.toBuilder()
                .setHashedByDefault(appender.tokenPolicy().hashesByDefault(resolved.getSettings()))
                .setWasSpread(everSpread && !wanted.getSettings().getSource().getSpread())
                .build();
        if (log.state().stream(name) != null && old.equals(definition)) {
            return;
        }
        Appender.Change change = appender.begin(name)
                .add(
                        RecordType.STREAM_DEFINED,
                        definition.toBuilder()
                                .setKeyGeneration(keys.preparedGeneration(name))
                                .build()
                                .toByteString());
        log.requireRoomFor(name);
        if (forCaller) {
            change.requireRoom();
        } else {
            change.requireFit();
        }
        open(name, definition);
        String conflict = forCaller ? conflicts.find(name, old.getSettings(), definition.getSettings()) : null;
        if (conflict != null) {
            open(name, old);
            if (log.state().stream(name) == null) {
                outputs.remove(name);
            }
            throw new RefusedException(ErrorCode.FAILED_PRECONDITION, conflict);
        }
        change.commit();
        keys.follow(List.of(name));
        passOnChange(name, old);
    }

    /** Brings a stream's children in line with its new definition, which must be committed. */
    void passOnChange(String name, StreamDefinition old) {
        StreamSettings settings = definitionOf(name).getSettings();
        sourceChanges.apply(name, old.getSettings().getSource(), settings.getSource());
        String from = Tenants.fullName(old.getSettings().getCollection());
        String to = log.state().collectionOf(name);
        for (String child : childrenOf(name)) {
            StreamDefinition.Builder changed = definitionOf(child).toBuilder();
            // Discovered streams go with their parent, unless they had been put elsewhere.
            if (!to.equals(from) && log.state().collectionOf(child).equals(from)) {
                changed.getSettingsBuilder().setCollection(to);
            }
            inherit(child, changed.build());
        }
        sources.activate(name);
    }

    private void inheritAgain(String name) {
        if (log.state().stream(name) != null) {
            inherit(name, definitionOf(name));
        }
    }

    private void inherit(String name, StreamDefinition definition) {
        try {
            define(name, definition, false);
        } catch (ServiceException e) {
            LOG.warnf("%s keeps its old settings: %s", Names.quote(name), e.getMessage());
        }
    }

    StreamDefinition resolve(StreamDefinition definition) {
        return definition.getParent().isEmpty()
                ? definition
                : Inheritance.resolve(definition, definitionOf(definition.getParent()));
    }

    void open(String name, StreamDefinition definition) {
        outputs.apply(name, definition);
        sources.apply(name, definition);
    }

    /** Routers count stores, so they must forget a stream's blocks before its name can be fed again. */
    private void clearForRouters(String name) {
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        if (stream != null && stream.getBatches() > 0) {
            sources.clears().appendClears(name);
        }
    }

    void end(String name, Appender.Change change) {
        sources.remove(name);
        change.commit();
        outputs.remove(name);
        keys.follow(List.of(name));
    }

    @Override
    public StreamDefinition definitionOf(String name) {
        return log.state().definitionOf(name);
    }

    List<String> names() {
        return log.state().streams().stream()
                .map(StreamCheckpointOrBuilder::getName)
                .toList();
    }
}

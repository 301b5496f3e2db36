package dev.kvstream.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.zmq.feed.SourceSpec;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;

/** Brings the streams that come from the publisher's configuration up to date, at its start. */
public final class ConfiguredStreams {
    private static final Logger LOG = Logger.getLogger(ConfiguredStreams.class);

    private final PartitionLog log;
    private final StreamTable streams;

    /** The streams whose collections the manifest does not have yet. */
    private final Map<String, StreamSettings> waiting = new LinkedHashMap<>();

    /** What the configuration alone says of each stream, from which a dropped one can be started again. */
    private final Map<String, StreamDefinition> fromScratch = new LinkedHashMap<>();

    public ConfiguredStreams(PartitionLog log, StreamTable streams) {
        this.log = log;
        this.streams = streams;
    }

    /** The default stream lives in partition 0. */
    public void defineDefault(String topic) {
        StreamDefinition.Builder configured = StreamDefinition.newBuilder();
        if (!topic.equals(Names.DEFAULT_STREAM)) {
            configured.getSettingsBuilder().setTopic(topic);
        }
        fromScratch.put(Names.DEFAULT_STREAM, configured.build());
        define(
                Names.DEFAULT_STREAM,
                streams.definitionOf(Names.DEFAULT_STREAM).toBuilder().mergeFrom(configured.build()));
    }

    /**
     * Throws {@link MalformedException}, naming the stream, if its settings are wrong.
     *
     * @param sources each changes its stream's source, and leaves the settings that it does not name
     * @param whole each replaces all of its stream's settings
     */
    public void define(List<SourceSpec> sources, Map<String, StreamSettings> whole) {
        Set<String> listed = sources.stream().map(SourceSpec::stream).collect(Collectors.toSet());
        for (String name : streams.names()) {
            StreamDefinition old = streams.definitionOf(name);
            if (old.getConfigured() && !listed.contains(name) && !whole.containsKey(name)) {
                LOG.infof("The source of %s has left the configuration", Names.quote(name));
                define(
                        name,
                        StreamDefinition.newBuilder()
                                .setSettings(settingsThatStay(old).clearSource()));
            }
        }
        for (SourceSpec spec : sources) {
            StreamDefinition earlier = fromScratch.getOrDefault(spec.stream(), StreamDefinition.getDefaultInstance());
            fromScratch.put(spec.stream(), definitionOf(earlier, spec).build());
            define(spec.stream(), definitionOf(streams.definitionOf(spec.stream()), spec));
        }
        whole.forEach((name, settings) -> requireValid(name, () -> streams.checkNew(name, settings)));
        waiting.putAll(whole);
        startWaiting();
        waiting.forEach((name, settings) -> LOG.warnf(
                "%s starts once the manifest has its collection %s",
                Names.quote(name), Names.quote(settings.getCollection())));
    }

    /** Starts the streams whose collections have been created since. A socket that was opened meanwhile may rule one out. */
    public void retry() {
        try {
            startWaiting();
        } catch (MalformedException e) {
            LOG.error(e.getMessage());
        }
    }

    /** Starts the default stream and the configured ones that were dropped with the default collection, as a restart would. */
    public void restartDefaultCollection() {
        fromScratch.forEach((name, definition) -> {
            if (log.state().stream(name) == null
                    && log.state().collectionOf(name).equals(Tenants.DEFAULT_COLLECTION)) {
                try {
                    define(name, definition.toBuilder());
                } catch (MalformedException e) {
                    LOG.error(e.getMessage());
                }
            }
        });
        retry();
    }

    private void startWaiting() {
        for (String name : List.copyOf(waiting.keySet())) {
            StreamSettings settings = requireNonNull(waiting.get(name));
            if (Manifests.find(log.state().manifest(), Tenants.fullName(settings.getCollection()))
                    .isPresent()) {
                waiting.remove(name);
                StreamDefinition.Builder definition = StreamDefinition.newBuilder()
                        .setSettings(settings)
                        .setConfigured(true)
                        .setOutputsConfigured(true);
                fromScratch.put(name, definition.build());
                if (settings.getTokens().isEmpty()
                        && streams.definitionOf(name).getSettings().getTokens().equals(TokenPolicy.HASHED)) {
                    // As with a PUT, only a configuration that says keep puts prompts back into history.
                    definition.getSettingsBuilder().setTokens(TokenPolicy.HASHED);
                }
                define(name, definition);
            }
        }
    }

    private static StreamDefinition.Builder definitionOf(StreamDefinition old, SourceSpec spec) {
        return StreamDefinition.newBuilder()
                .setSettings(withSource(settingsThatStay(old).build(), spec))
                .setConfigured(true);
    }

    private static StreamSettings.Builder settingsThatStay(StreamDefinition old) {
        StreamSettings.Builder settings = old.getSettings().toBuilder();
        return old.getConfigured() && old.getOutputsConfigured() ? settings.clearOutputs() : settings;
    }

    private void define(String name, StreamDefinition.Builder definition) {
        try {
            requireValid(name, () -> {
                if (definition.getConfigured()) {
                    streams.checkNew(name, definition.getSettings());
                }
                streams.defineUnasked(name, definition);
            });
        } catch (ServiceException e) {
            LOG.warnf("A configured stream is not started: %s", e.getMessage());
        }
    }

    private static void requireValid(String name, Runnable check) {
        try {
            check.run();
        } catch (MalformedException e) {
            throw new MalformedException("The configured stream " + Names.quote(name) + ": " + e.getMessage(), e);
        }
    }

    private static StreamSettings withSource(StreamSettings settings, SourceSpec spec) {
        Source.Builder source = Source.newBuilder()
                .setEndpoint(spec.endpoint())
                .setReplayEndpoint(spec.replayEndpoint())
                .setRanks(spec.ranks())
                .setBind(spec.bind())
                .setDns(spec.dns())
                .setSplitRanks(spec.splitRanks());
        if (spec.topic() != null) {
            source.setTopic(spec.topic());
        }
        StreamSettings.Builder changed = settings.toBuilder()
                .setSource(source)
                .setModel(spec.model().isEmpty() ? settings.getModel() : spec.model());
        if (!spec.clear().isEmpty()) {
            changed.getSemanticsBuilder().setClear(spec.clear());
        }
        if (!spec.repeatedStores().isEmpty()) {
            changed.getSemanticsBuilder().setRepeatedStores(spec.repeatedStores());
        }
        return changed.build();
    }
}

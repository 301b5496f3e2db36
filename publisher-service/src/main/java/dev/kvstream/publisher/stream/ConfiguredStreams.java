package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.zmq.feed.SourceSpec;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;

/** Brings the streams that come from the publisher's configuration up to date, at its start. */
public final class ConfiguredStreams {
    private static final Logger LOG = Logger.getLogger(ConfiguredStreams.class);

    private ConfiguredStreams() {}

    /** It lives in partition 0. */
    public static void defineDefault(StreamTable streams, String topic) {
        StreamDefinition.Builder definition = streams.definitionOf(Names.DEFAULT_STREAM).toBuilder();
        if (!topic.equals(Names.DEFAULT_STREAM)) {
            definition.getSettingsBuilder().setTopic(topic);
        }
        define(streams, Names.DEFAULT_STREAM, definition);
    }

    public static void defineSources(StreamTable streams, List<SourceSpec> configured) {
        Set<String> listed = configured.stream().map(SourceSpec::stream).collect(Collectors.toSet());
        for (String name : streams.names()) {
            StreamDefinition old = streams.definitionOf(name);
            if (old.getConfigured() && !listed.contains(name)) {
                LOG.infof("The source of %s has left the configuration", Names.quote(name));
                define(
                        streams,
                        name,
                        StreamDefinition.newBuilder()
                                .setSettings(old.getSettings().toBuilder().clearSource()));
            }
        }
        for (SourceSpec spec : configured) {
            define(
                    streams,
                    spec.stream(),
                    StreamDefinition.newBuilder()
                            .setSettings(withSource(
                                    streams.definitionOf(spec.stream()).getSettings(), spec))
                            .setConfigured(true));
        }
    }

    private static void define(StreamTable streams, String name, StreamDefinition.Builder definition) {
        try {
            streams.defineUnasked(name, definition);
        } catch (ServiceException e) {
            LOG.warnf("A configured stream is not started: %s", e.getMessage());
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

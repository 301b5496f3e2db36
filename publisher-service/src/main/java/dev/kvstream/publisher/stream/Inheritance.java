package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.InheritedOutput;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.Semantics;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.StreamSources;
import dev.kvstream.log.state.Topics;
import java.util.ArrayList;
import java.util.List;

/**
 * Gives a discovered stream its parent's outputs, model, semantics, setting for tokens and topic template, except
 * for what it was given itself. Its definition holds the result, so a reader of the log need not look at the parent.
 */
final class Inheritance {
    private Inheritance() {}

    /** Records the stream's model, semantics and setting for tokens as its own, so that its parent's do not replace them. */
    static void markAsOwn(StreamDefinition.Builder child) {
        child.setOwnModel(child.getSettings().getModel())
                .setOwnTokens(child.getSettings().getTokens())
                .clearOwnSemantics();
        if (isSet(child.getSettings().getSemantics())) {
            child.setOwnSemantics(child.getSettings().getSemantics());
        }
    }

    /** The inverse of {@link #markAsOwn}: the settings without any value that the stream only inherits. */
    static StreamSettings ownSettings(StreamDefinition definition) {
        if (definition.getParent().isEmpty()) {
            return definition.getSettings();
        }
        StreamSettings.Builder own = definition.getSettings().toBuilder()
                .setTokens(definition.getOwnTokens())
                .clearSemantics();
        if (definition.hasOwnModel()) {
            own.setModel(definition.getOwnModel());
        }
        if (definition.hasOwnSemantics()) {
            own.setSemantics(definition.getOwnSemantics());
        }
        return own.build();
    }

    /** The settings as the API shows them: the inherited outputs follow the stream's own. */
    static StreamSettings shown(StreamDefinition definition) {
        return definition.getSettings().toBuilder()
                .addAllOutputs(inheritedOutputs(definition))
                .build();
    }

    /** The inverse of {@link #shown}, so that settings which were read can be put back. */
    static StreamSettings withoutInherited(StreamSettings wanted, StreamDefinition definition) {
        List<Output> own = new ArrayList<>(wanted.getOutputsList());
        inheritedOutputs(definition).forEach(own::remove);
        return wanted.toBuilder().clearOutputs().addAllOutputs(own).build();
    }

    static StreamDefinition resolve(StreamDefinition child, StreamDefinition parent) {
        StreamDefinition.Builder resolved = child.toBuilder();
        resolveModel(resolved, parent.getSettings());
        resolveSemantics(resolved, parent.getSettings());
        resolved.getSettingsBuilder()
                .setTokens(child.getOwnTokens().isEmpty() ? parent.getSettings().getTokens() : child.getOwnTokens());
        resolveOutputs(resolved, parent);
        resolveTopic(resolved, parent);
        resolved.setParentHost(child.getSettings().hasSource() ? "" : StreamSources.hostOf(parent));
        String parentScope = Tenants.scopeOf(parent.getSettings().getCollection());
        resolved.setParentScope(
                Tenants.scopeOf(child.getSettings().getCollection()).equals(parentScope) ? "" : parentScope);
        return resolved.build();
    }

    /** An earlier release copied the parent's model once, so a model that differs from the parent's is the stream's own. */
    private static void resolveModel(StreamDefinition.Builder child, StreamSettings parent) {
        String model = child.getSettings().getModel();
        if (!child.hasOwnModel()) {
            child.setOwnModel(model.equals(parent.getModel()) ? "" : model);
        }
        String labelled =
                child.getPod().getLabelsOrDefault(parent.getSource().getPods().getModelLabel(), "");
        String inherited = labelled.isEmpty() ? parent.getModel() : labelled;
        child.getSettingsBuilder().setModel(child.getOwnModel().isEmpty() ? inherited : child.getOwnModel());
    }

    private static void resolveSemantics(StreamDefinition.Builder child, StreamSettings parent) {
        Semantics semantics = parent.getSemantics().toBuilder()
                .mergeFrom(child.getOwnSemantics())
                .build();
        if (isSet(semantics)) {
            child.getSettingsBuilder().setSemantics(semantics);
        } else {
            child.getSettingsBuilder().clearSemantics();
        }
    }

    /**
     * An output of the stream's own replaces one that dials the same router, which would otherwise get each store twice.
     */
    private static void resolveOutputs(StreamDefinition.Builder child, StreamDefinition parent) {
        List<InheritedOutput> offered = new ArrayList<>();
        for (Output output : parent.getSettings().getOutputsList()) {
            if (!servesOneEngine(output, parent.getSettings().getSource())) {
                offered.add(InheritedOutput.newBuilder()
                        .setDeclaringStream(child.getParent())
                        .setOutput(output)
                        .build());
            }
        }
        offered.addAll(parent.getInheritedOutputsList());
        for (Output own : child.getSettings().getOutputsList()) {
            offered.removeIf(inherited -> own.getConnect()
                    && inherited.getOutput().getConnect()
                    && own.getEndpoint().equals(inherited.getOutput().getEndpoint()));
        }
        child.clearInheritedOutputs().addAllInheritedOutputs(offered);
    }

    /**
     * Whether the output is only for the parent itself. A replay socket serves one stream. A bound source feeds its own
     * stream from the engine with the empty topic, and an output with a fixed topic could not tell other engines from it.
     */
    private static boolean servesOneEngine(Output output, Source source) {
        return !output.getReplayEndpoint().isEmpty()
                || (StreamSources.binds(source)
                        && !source.getSplitRanks()
                        && output.hasTopic()
                        && !Topics.isTemplate(output.getTopic()));
    }

    /** A topic without a placeholder is not inherited, since it would not tell the streams apart. */
    private static void resolveTopic(StreamDefinition.Builder child, StreamDefinition parent) {
        child.clearInheritedTopic();
        if (Topics.isTemplate(parent.getSettings().getTopic())) {
            child.getInheritedTopicBuilder()
                    .setDeclaringStream(child.getParent())
                    .setTemplate(parent.getSettings().getTopic());
        } else if (parent.hasInheritedTopic()) {
            child.setInheritedTopic(parent.getInheritedTopic());
        }
    }

    private static List<Output> inheritedOutputs(StreamDefinition definition) {
        return definition.getInheritedOutputsList().stream()
                .map(InheritedOutput::getOutput)
                .toList();
    }

    private static boolean isSet(Semantics semantics) {
        return !semantics.equals(Semantics.getDefaultInstance());
    }
}

package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.log.state.Topics;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.publisher.ingest.Admission;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.HashSet;
import java.util.Set;
import java.util.stream.Stream;

/** Decides whether a caller of the API may give a stream the settings that it asks for. */
final class SettingsAccess {
    private SettingsAccess() {}

    /** An address or a topic could reach other tenants' batches, so only an admin of all of them sets one. */
    static void require(PartitionState state, String name, StreamSettings old, StreamSettings wanted, Tenancy tenancy) {
        String collection = Tenants.fullName(wanted.getCollection());
        if (state.isReadable(name)) {
            Admission.requireInScope(tenancy, name, state.collectionOf(name));
        }
        Admission.requireInScope(tenancy, name, collection);
        if (state.stream(name) == null) {
            Admission.requireNameIsFree(tenancy, state, name);
        } else {
            requireDescendantsInScope(state, name, tenancy);
        }
        if (!Tenants.takesAll(tenancy) && !socketsOf(wanted).equals(socketsOf(old))) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED,
                    "A token that is limited to some scopes cannot change a source, an output or a topic");
        }
        if (Manifests.find(state.manifest(), collection).isEmpty()) {
            throw new MalformedException("collection: the manifest has no " + Names.quote(collection));
        }
    }

    /** Discovered streams inherit a stream's settings and end with it, so whoever changes it needs their scopes too. */
    static void requireDescendantsInScope(PartitionState state, String name, Tenancy tenancy) {
        if (Tenants.takesAll(tenancy)) {
            return;
        }
        // The streams come in the order of their names, so each parent precedes its children.
        Set<String> family = new HashSet<>(Set.of(name));
        for (StreamCheckpointOrBuilder stream : state.streamsUnder(name + "/")) {
            if (family.contains(stream.getDefinition().getParent())) {
                family.add(stream.getName());
            }
        }
        if (!family.stream().allMatch(member -> Tenants.admits(tenancy, state.collectionOf(member)))) {
            throw new RefusedException(ErrorCode.PERMISSION_DENIED, Tenants.discoveredInAnotherScope(name));
        }
    }

    /** Changing the model changes every topic that contains {@code {model}}, so it needs the same right as a topic. */
    static void requireMayChangeModel(PartitionState state, String name, Tenancy tenancy) {
        boolean fillsTopic = Stream.concat(
                        Stream.of(state.definitionOf(name)),
                        state.streamsUnder(name + "/").stream().map(StreamCheckpointOrBuilder::getDefinition))
                .flatMap(definition -> Stream.concat(
                        Stream.of(
                                definition.getSettings().getTopic(),
                                definition.getInheritedTopic().getTemplate()),
                        Inheritance.shown(definition).getOutputsList().stream().map(Output::getTopic)))
                .anyMatch(template -> template.contains(Topics.MODEL));
        if (fillsTopic && !Tenants.takesAll(tenancy)) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED,
                    "A token that is limited to some scopes cannot change a model that is part of a topic");
        }
    }

    private static StreamSettings socketsOf(StreamSettings settings) {
        return settings.toBuilder()
                .clearCollection()
                .clearModel()
                .clearSemantics()
                .clearTokens()
                .build();
    }
}

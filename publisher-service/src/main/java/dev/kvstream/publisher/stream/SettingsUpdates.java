package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.SettingsPatch;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamPatch;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.settings.SettingsPatches;
import dev.kvstream.log.state.StreamOutput;
import dev.kvstream.protocol.Names;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Checks and applies the changes that callers of the API make to streams. It belongs to the writer's loop. */
public final class SettingsUpdates {
    private final PartitionLog log;
    private final StreamTable streams;
    private final ConvertedKeys keys;
    private final FeedbackCheck feedback;

    SettingsUpdates(PartitionLog log, StreamTable streams, ConvertedKeys keys, FeedbackCheck feedback) {
        this.log = log;
        this.streams = streams;
        this.keys = keys;
        this.feedback = feedback;
    }

    /**
     * Does the slow part of a {@link #put} in the background, so call it first and wait for it. A source's host may have to
     * be looked up, and a stream that starts to convert has its keys learned from the ring.
     * The put learns any keys that this has not.
     */
    public CompletableFuture<Boolean> prepare(String name, StreamSettings wanted, Tenancy tenancy) {
        // A caller who is limited to some scopes cannot change a source, so no host is looked up for it.
        CompletableFuture<Boolean> checked = Tenants.takesAll(tenancy)
                ? feedback.requireAfterLookUp(name, wanted)
                : CompletableFuture.completedFuture(true);
        return checked.thenCompose(allowed -> StreamOutput.anyConverts(StreamDefinition.newBuilder()
                                .setSettings(wanted)
                                .build())
                        && Tenants.admits(tenancy, log.state().collectionOf(name))
                ? keys.prepare(name).handle((scanned, failure) -> failure == null)
                : CompletableFuture.completedFuture(true));
    }

    /** As the other {@code prepare}, for a {@link #patch}. */
    public CompletableFuture<Boolean> prepare(StreamPatch request) {
        return prepare(request.getName(), patched(request), request.getTenancy());
    }

    /** Creates a stream or replaces its settings. It keeps its collection and its setting for tokens unless given others. */
    public void put(String name, StreamSettings settings, Tenancy tenancy) {
        put(name, settings, tenancy, List.of());
    }

    /** As the other {@code put}, if the stream's entity tag is one of those given. */
    public void put(String name, StreamSettings settings, Tenancy tenancy, List<String> ifMatch) {
        try {
            StreamDefinition old = streams.definitionOf(Names.checkStream(name));
            StreamDefinition.Builder wanted = old.toBuilder().setSettings(Inheritance.withoutInherited(settings, old));
            streams.keepCollection(name, wanted);
            if (settings.getTokens().isEmpty()) {
                // A program that does not know the setting must not put prompts back into history.
                wanted.getSettingsBuilder()
                        .setTokens(Inheritance.ownSettings(old).getTokens());
            }
            replaceSettings(name, wanted.getSettings(), tenancy, ifMatch);
        } finally {
            keys.discardPreparation(name);
        }
    }

    /** Changes some of a stream's settings. The result is checked as if it had been put. */
    public void patch(StreamPatch request) {
        try {
            replaceSettings(request.getName(), patched(request), request.getTenancy(), request.getIfMatchList());
        } finally {
            keys.discardPreparation(request.getName());
        }
    }

    public void delete(StreamName request) {
        String name = request.getName();
        EntityTags.requireMatch(
                request.getIfMatchList(), name, StreamTable.require(log.state(), name, request.getTenancy()));
        SettingsAccess.requireDescendantsInScope(log.state(), name, request.getTenancy());
        streams.drop(name, request.getTenancy());
    }

    /** The patch is applied to the stream's own settings, so that it goes on inheriting the others. */
    private StreamSettings patched(StreamPatch request) {
        StreamDefinition old = StreamTable.require(log.state(), request.getName(), request.getTenancy())
                .getDefinition();
        SettingsPatch patch = request.getPatch().toBuilder()
                .setValues(Inheritance.withoutInherited(request.getPatch().getValues(), old))
                .build();
        StreamSettings wanted = SettingsPatches.apply(patch, Inheritance.ownSettings(old));
        if (old.getParent().isEmpty()) {
            return wanted;
        }
        if (old.getSettings().hasSource() && !wanted.hasSource()) {
            throw sourceIsSetBy(old.getParent());
        }
        if (patch.getClearedList().contains("collection")
                && wanted.getCollection().isEmpty()) {
            String inherited =
                    streams.definitionOf(old.getParent()).getSettings().getCollection();
            return wanted.toBuilder().setCollection(inherited).build();
        }
        return wanted;
    }

    private void replaceSettings(String name, StreamSettings wanted, Tenancy tenancy, List<String> ifMatch) {
        StreamDefinition old = streams.definitionOf(name);
        if (log.state().spreadCopies().containsKey(name)) {
            throw new RefusedException(
                    ErrorCode.FAILED_PRECONDITION,
                    "stream: " + Names.quote(name) + " is in another partition; try again");
        }
        StreamDefinition.Builder definition = old.toBuilder().setSettings(wanted);
        SettingsAccess.require(log.state(), name, old.getSettings(), wanted, tenancy);
        EntityTags.requireMatch(ifMatch, name, log.state().stream(name));
        streams.check(wanted);
        feedback.require(name, wanted);
        if (!old.getParent().isEmpty()) {
            if (wanted.hasSource()
                    && !wanted.getSource().equals(old.getSettings().getSource())) {
                throw sourceIsSetBy(old.getParent());
            }
            if (old.getSettings().hasSource()) {
                definition.getSettingsBuilder().setSource(old.getSettings().getSource());
            }
            Inheritance.markAsOwn(definition);
        }
        StreamDefinition resolved = streams.resolve(definition.build());
        if (!resolved.getSettings().getModel().equals(old.getSettings().getModel())) {
            SettingsAccess.requireMayChangeModel(log.state(), name, tenancy);
        }
        streams.checkUseful(old.getSettings(), resolved);
        definition.setConfigured(old.getConfigured()
                && wanted.getSource().equals(old.getSettings().getSource()));
        streams.define(name, definition.build(), true);
    }

    private static RefusedException sourceIsSetBy(String parent) {
        return new RefusedException(
                ErrorCode.FAILED_PRECONDITION,
                "source: it is set by " + Names.quote(parent) + ", which discovered this stream");
    }
}

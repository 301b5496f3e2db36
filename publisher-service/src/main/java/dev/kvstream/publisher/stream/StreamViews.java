package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.StreamList;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.OutputStatus;
import dev.kvstream.api.v1.Pod;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.api.v1.StreamState;
import dev.kvstream.api.v1.StreamStatus;
import dev.kvstream.log.state.StreamOutput;
import dev.kvstream.log.state.StreamSources;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.log.state.Topics;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.output.Outputs;
import dev.kvstream.publisher.source.SourceReport;
import dev.kvstream.publisher.source.Sources;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Describes streams for the API: their settings, with what the log, their sources and their outputs say of them. */
public final class StreamViews {
    private final int partition;
    private final PartitionLog log;
    private final Sources sources;
    private final Outputs outputs;
    private final Duration silentAfter;
    private final TokenPolicy tokens;

    public StreamViews(
            int partition,
            PartitionLog log,
            Sources sources,
            Outputs outputs,
            Duration silentAfter,
            TokenPolicy tokens) {
        this.partition = partition;
        this.log = log;
        this.sources = sources;
        this.outputs = outputs;
        this.silentAfter = silentAfter;
        this.tokens = tokens;
    }

    public StreamList list() {
        StreamList.Builder list = StreamList.newBuilder();
        log.state().streams().forEach(stream -> list.addStreams(describe(stream)));
        return list.build();
    }

    public Stream get(String name, Tenancy tenancy) {
        return get(name, tenancy, List.of());
    }

    public Stream get(String name, Tenancy tenancy, List<String> ifMatch) {
        StreamCheckpointOrBuilder stream = StreamTable.require(log.state(), name, tenancy);
        EntityTags.requireMatch(ifMatch, name, stream);
        return describe(stream);
    }

    private Stream describe(StreamCheckpointOrBuilder stream) {
        SourceReport source = sources.report(stream.getName());
        StreamStatus.Builder status = StreamStatus.newBuilder()
                .setState(stateOf(stream, source))
                .setNextSequence(stream.getNextSequence())
                .setStale(stream.getStale() || stream.getUnverified())
                .setUnverified(stream.getUnverified())
                .setTokens(tokens.of(stream.getDefinition().getSettings()))
                .setBatches(stream.getBatches())
                .setEvents(stream.getEvents())
                .addAllOutputs(outputsOf(stream.getName(), stream.getDefinition()));
        podOf(stream.getDefinition()).ifPresent(status::setPod);
        if (stream.getBatches() > 0) {
            status.setLastBatchMs(TimeUnit.NANOSECONDS.toMillis(stream.getLastBatchNanos()));
        }
        if (!stream.getDefinition().getParent().isEmpty()) {
            status.setParent(stream.getDefinition().getParent());
        }
        if (source != null) {
            status.setSource(source.status());
            if (stream.hasNextSourceSequence()) {
                status.getSourceBuilder().setLastSequence(stream.getNextSourceSequence() - 1);
            }
        }
        return Stream.newBuilder()
                .setName(stream.getName())
                .setPartition(partition)
                .setSettings(Inheritance.shown(stream.getDefinition()))
                .setStatus(status)
                .setEtag(EntityTags.of(stream))
                .build();
    }

    private Optional<Pod> podOf(StreamDefinition definition) {
        if (definition.hasPod()) {
            return Optional.of(definition.getPod());
        }
        return definition.getParent().isEmpty()
                ? Optional.empty()
                : podOf(log.state().definitionOf(definition.getParent()));
    }

    private List<OutputStatus> outputsOf(String name, StreamDefinition definition) {
        StreamSettings settings = definition.getSettings();
        Iterator<OutputStatus> sockets = outputs.status(name).iterator();
        List<OutputStatus> statuses = new ArrayList<>();
        for (StreamOutput output : StreamOutput.allOf(name, definition)) {
            OutputStatus.Builder status = sockets.next().toBuilder();
            if (!StreamSources.onlyDiscovers(settings.getSource())) {
                status.setTopic(output.topic());
            }
            if (!output.key().declaringStream().equals(name)) {
                status.setInheritedFrom(output.key().declaringStream());
            } else if (!status.hasWarning()) {
                UsefulnessCheck.warningFor(output.settings(), settings).ifPresent(status::setWarning);
            }
            if (status.hasTopic()
                    && output.settings().getTopic().contains(Topics.MODEL)
                    && settings.getModel().isEmpty()) {
                status.setWarning(
                        "The topic has {model}, but the stream has no model; label its pod, or give its parent one");
            }
            statuses.add(status.build());
        }
        return statuses;
    }

    private StreamState stateOf(StreamCheckpointOrBuilder stream, @Nullable SourceReport source) {
        StreamState state = source == null
                ? StreamState.STREAM_STATE_NO_SOURCE
                : switch (source.phase()) {
                    case NEVER_CONNECTED, FAILED -> StreamState.STREAM_STATE_NEVER_CONNECTED;
                    case DISCONNECTED -> StreamState.STREAM_STATE_DISCONNECTED;
                    case REPAIRING -> StreamState.STREAM_STATE_REPAIRING;
                    case DISCOVERING -> StreamState.STREAM_STATE_DISCOVERING;
                    case CONNECTED ->
                        log.nowNanos() - stream.getLastBatchNanos() < silentAfter.toNanos()
                                ? StreamState.STREAM_STATE_LIVE
                                : StreamState.STREAM_STATE_SILENT;
                };
        boolean hidesStale =
                state == StreamState.STREAM_STATE_REPAIRING || state == StreamState.STREAM_STATE_DISCOVERING;
        return (stream.getStale() || stream.hasOpenJoin()) && !hidesStale ? StreamState.STREAM_STATE_STALE : state;
    }
}

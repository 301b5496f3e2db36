package dev.kvstream.publisher.stream;

import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.Semantics;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.wire.ReplayDialect;
import dev.kvstream.publisher.source.RankStreams;
import dev.kvstream.publisher.source.Sources;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.zmq.feed.SemanticsOption;
import dev.kvstream.zmq.feed.SourceSpec;
import dev.kvstream.zmq.socket.Endpoint;

/** Checks a stream's settings before anything is done about them. A fault is a {@link MalformedException}. */
final class SettingsCheck {
    private static final int MAX_OUTPUTS = 8;
    private static final int MAX_PORT = 65_535;

    private final ListenGuard guard;

    SettingsCheck(ListenGuard guard) {
        this.guard = guard;
    }

    void check(StreamSettings settings) {
        Names.checkLength("topic", settings.getTopic());
        Names.checkLength("model", settings.getModel());
        checkSemantics(settings.getSemantics());
        if (settings.hasSource()) {
            check(settings.getSource());
        }
        if (settings.getOutputsCount() > MAX_OUTPUTS) {
            throw new MalformedException(
                    "outputs: " + settings.getOutputsCount() + " is over the limit of " + MAX_OUTPUTS);
        }
        for (int i = 0; i < settings.getOutputsCount(); i++) {
            check("outputs[" + i + "].", settings.getOutputs(i));
        }
    }

    private static void checkSemantics(Semantics semantics) {
        if (!semantics.getClear().isEmpty()) {
            SemanticsOption.CLEAR.check("semantics.clear", semantics.getClear());
        }
        if (!semantics.getRepeatedStores().isEmpty()) {
            SemanticsOption.REPEATED_STORES.check("semantics.repeated_stores", semantics.getRepeatedStores());
        }
    }

    private void check(Source source) {
        boolean binds = Sources.binds(source);
        Endpoint endpoint = binds
                ? listenable("source.endpoint", source.getEndpoint())
                : Endpoint.parseRemote("source.endpoint", source.getEndpoint());
        Names.checkLength("source.topic", source.getTopic());
        if (binds && !endpoint.isIpc() && endpoint.port() == 0) {
            throw new MalformedException("source.endpoint: engines need a fixed port to dial");
        }
        if (source.getDns() && (binds || !endpoint.needsLookup())) {
            throw new MalformedException(
                    "source.dns: the endpoint must be tcp://NAME:PORT, with a name to look up and dial");
        }
        if (source.getRanks() < 0 || source.getRanks() > RankStreams.MAX_RANKS) {
            throw new MalformedException("source.ranks: must be at most " + RankStreams.MAX_RANKS);
        }
        if (source.getSplitRanks()) {
            SourceSpec.checkSplitRanks("source.split_ranks", source.getReplayEndpoint(), source.getRanks());
        }
        checkLastRank("source.endpoint", endpoint, source);
        if (source.getReplayEndpoint().isEmpty()) {
            return;
        }
        if (binds) {
            throw new MalformedException(
                    "source.replay_endpoint: a bound source has many engines behind it, and cannot ask one for a replay");
        }
        Endpoint replay = Endpoint.parseRemote("source.replay_endpoint", source.getReplayEndpoint());
        checkLastRank("source.replay_endpoint", replay, source);
        if (source.getDns() && !replay.host().equals(endpoint.host())) {
            throw new MalformedException("source.replay_endpoint: with dns, it must have the endpoint's host");
        }
    }

    private static void checkLastRank(String field, Endpoint endpoint, Source source) {
        Endpoint last = endpoint.forRank(Math.max(0, source.getRanks() - 1));
        if (last.port() > MAX_PORT) {
            throw new MalformedException(field + ": the last rank's port would be over " + MAX_PORT);
        }
        Endpoint.parse(field, last.toString());
    }

    private void check(String prefix, Output output) {
        if (output.getEndpoint().isEmpty()
                && (output.getConnect() || output.getReplayEndpoint().isEmpty())) {
            throw new MalformedException(prefix + "endpoint: is missing");
        }
        if (output.getConnect()) {
            Endpoint.parseRemote(prefix + "endpoint", output.getEndpoint());
        } else if (!output.getEndpoint().isEmpty()) {
            listenable(prefix + "endpoint", output.getEndpoint());
        }
        if (!output.getReplayEndpoint().isEmpty()) {
            listenable(prefix + "replay_endpoint", output.getReplayEndpoint());
        }
        if (!output.getDialect().isEmpty()) {
            ReplayDialect.parse(prefix + "dialect", output.getDialect());
        }
        OutputFormat.parse(prefix + "format", output.getFormat());
        if (!output.getBootstrap().isEmpty()
                && (!output.getBootstrap().equals("snapshot")
                        || output.getReplayEndpoint().isEmpty())) {
            throw new MalformedException(prefix + "bootstrap: it can only be snapshot, and needs a replay_endpoint");
        }
        Names.checkLength(prefix + "topic", output.getTopic());
    }

    private Endpoint listenable(String field, String text) {
        Endpoint endpoint = Endpoint.parse(field, text);
        if (endpoint.needsLookup() && !endpoint.host().equals("localhost")) {
            throw new MalformedException(field + ": to listen, give an IP address, localhost or *");
        }
        if (!endpoint.isIpc() && !guard.allows(endpoint.host())) {
            throw new MalformedException(ListenGuard.refusal(field, endpoint.host()));
        }
        return endpoint;
    }
}

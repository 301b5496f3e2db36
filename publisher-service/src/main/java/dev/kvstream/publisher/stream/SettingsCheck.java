package dev.kvstream.publisher.stream;

import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.Semantics;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.state.StreamOutput;
import dev.kvstream.log.state.StreamSources;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.log.state.Topics;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.wire.ReplayDialect;
import dev.kvstream.publisher.kubernetes.PodWatcher;
import dev.kvstream.publisher.source.RankStreams;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.zmq.feed.SemanticsOption;
import dev.kvstream.zmq.feed.SourceSpec;
import dev.kvstream.zmq.socket.Endpoint;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Checks that a stream's settings can be acted on, whether they are new or stored. {@link UsefulnessCheck} has the further
 * rules for new ones. A fault is a {@link MalformedException}.
 */
final class SettingsCheck {
    private static final int MAX_OUTPUTS = 8;
    private static final int MAX_PORT = 65_535;

    private static final String POD_ENDPOINT = "tcp://" + Topics.IP + ":";

    private final ListenGuard guard;
    private final PodWatcher pods;

    SettingsCheck(ListenGuard guard, PodWatcher pods) {
        this.guard = guard;
        this.pods = pods;
    }

    void check(StreamSettings settings) {
        Names.checkLength("topic", settings.getTopic());
        Names.checkLength("model", settings.getModel());
        checkSemantics(settings.getSemantics());
        if (!settings.getTokens().isEmpty()) {
            TokenPolicy.check("tokens", settings.getTokens());
        }
        if (settings.hasSource()) {
            check(asForOnePod(settings.getSource()));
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

    /** Checks what only a source with pods has, and returns the source that such a pod would get. */
    private Source asForOnePod(Source source) {
        if (source.getSpread() && !StreamSources.findsHosts(source)) {
            throw new MalformedException(
                    "source.spread: it shares out the engines that pods or dns finds, so it needs one of them");
        }
        if (!source.hasPods()) {
            if (source.getEndpoint().contains(Topics.IP)) {
                throw new MalformedException(
                        "source.endpoint: {ip} is the address of each pod, so it needs source.pods");
            }
            return source;
        }
        pods.check(source.getPods());
        if (source.getDns() || source.getBind()) {
            throw new MalformedException("source.pods: it cannot be combined with dns or bind");
        }
        Source.Builder pod = source.toBuilder().setEndpoint(atAnyPod("source.endpoint", source.getEndpoint()));
        if (!source.getReplayEndpoint().isEmpty()) {
            pod.setReplayEndpoint(atAnyPod("source.replay_endpoint", source.getReplayEndpoint()));
        }
        return pod.build();
    }

    private static String atAnyPod(String field, String endpoint) {
        if (!endpoint.matches(Pattern.quote(POD_ENDPOINT) + "[1-9]\\d{0,4}")) {
            throw new MalformedException(field + ": with pods, it must be " + POD_ENDPOINT + "PORT");
        }
        return endpoint.replace(Topics.IP, "127.0.0.1");
    }

    private void check(Source source) {
        boolean binds = StreamSources.binds(source);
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
        if (output.getDns()
                && !(output.getConnect()
                        && Endpoint.parse("endpoint", output.getEndpoint()).needsLookup())) {
            throw new MalformedException(
                    prefix + "dns: it needs connect, and an endpoint tcp://NAME:PORT with a name to look up");
        }
        checkBootstrap(prefix, output);
        Names.checkLength(prefix + "topic", output.getTopic());
    }

    private static void checkBootstrap(String prefix, Output output) {
        boolean replays = !output.getReplayEndpoint().isEmpty();
        if (!List.of("", StreamOutput.PUSH, StreamOutput.SNAPSHOT).contains(output.getBootstrap())) {
            throw new MalformedException(
                    prefix + "bootstrap: " + Names.quote(output.getBootstrap()) + " is not push or snapshot");
        }
        if (output.getBootstrap().equals(StreamOutput.SNAPSHOT) && !replays) {
            throw new MalformedException(prefix + "bootstrap: snapshot needs a replay_endpoint; push needs none");
        }
        if (StreamOutput.pushes(output) && replays) {
            throw new MalformedException(
                    prefix + "replay_endpoint: an output that pushes has numbers of its own, which cannot be replayed");
        }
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

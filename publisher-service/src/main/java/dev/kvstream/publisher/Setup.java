package dev.kvstream.publisher;

import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.Names;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.config.StreamsSetting;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.kubernetes.ApiCredentials;
import dev.kvstream.publisher.kubernetes.PodLabeller;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.PartitionConfig;
import dev.kvstream.service.Settings;
import dev.kvstream.zmq.feed.SourceSpec;
import dev.kvstream.zmq.publish.MooncakeSettings;
import dev.kvstream.zmq.socket.PeerList;
import io.quarkus.runtime.configuration.ConfigurationException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.eclipse.microprofile.config.Config;
import org.jspecify.annotations.Nullable;

/**
 * Every setting of the service, read and checked.
 *
 * @param hashKey derives the key when a handover needs it, since the cryptography costs an idle native executable memory
 */
record Setup(
        int partition,
        int partitions,
        boolean standby,
        PartitionFiles files,
        RingGeometry geometry,
        PublisherConfig config,
        MooncakeSettings settings,
        List<SourceSpec> sources,
        Map<String, StreamSettings> streams,
        Supplier<HashKey> hashKey,
        TokenPolicy tokens,
        ListenGuard guard,
        PeerList peers,
        PodLabeller.@Nullable Pods pods) {

    /** Throws {@link ConfigurationException}, with the setting's name, if one is wrong. */
    static Setup read(PartitionConfig partition, PublisherConfig config, Config all, ListenGuard guard) {
        MooncakeSettings settings = checked(
                "", () -> MooncakeSettings.from(name -> all.getConfigValue(name).getValue()));
        if (!settings.endpoint().isIpc()) {
            guard.require(MooncakeSettings.ENDPOINT, settings.endpoint().host());
        }
        if (config.convertedKeys() < 1 || config.convertedKeys() > ConvertedKeys.MAX_KEYS) {
            throw new ConfigurationException(
                    "kvstream.publisher.converted-keys: must be from 1 to " + ConvertedKeys.MAX_KEYS);
        }
        Settings.requirePositive("kvstream.publisher.dns-interval", config.dnsInterval());
        Settings.requirePositive("kvstream.publisher.checkpoint-interval", config.checkpointInterval());
        requireSeconds("kvstream.publisher.repair-timeout", config.repairTimeout());
        requireSeconds("kvstream.publisher.lease-duration", config.leaseDuration());
        if (!config.ringPermissions().matches("rw-([r-]--){2}")) {
            throw new ConfigurationException(
                    "kvstream.publisher.ring-permissions: must be rw-------, rw-r----- or rw-r--r--");
        }
        RingGeometry geometry = checked(
                "kvstream.publisher.ring-size: ",
                () -> RingGeometry.ofSize(config.ringSize().asLongValue()));
        List<SourceSpec> sources = checked(
                "kvstream.publisher.sources: ",
                () -> Pattern.compile("[;\r\n]")
                        .splitAsStream(config.sources().orElse(""))
                        .filter(text -> !text.isBlank())
                        .map(SourceSpec::parse)
                        .toList());
        Map<String, StreamSettings> streams = checked(
                "kvstream.publisher.streams: ",
                () -> StreamsSetting.parse(config.streams().orElse("")));
        for (SourceSpec source : sources) {
            if (streams.containsKey(source.stream())) {
                throw new ConfigurationException("kvstream.publisher.streams: " + Names.quote(source.stream())
                        + " is in kvstream.publisher.sources too; give it once");
            }
        }
        if (partition.count() < 1 || partition.count() > Limits.MAX_PARTITIONS) {
            throw new ConfigurationException("kvstream.partition.count: must be from 1 to " + Limits.MAX_PARTITIONS);
        }
        Optional<String> secret = checked("", () -> partition.hashKey().map(HashKey::requireLongEnough));
        return new Setup(
                partition.id(),
                partition.count(),
                partition.standby(),
                new PartitionFiles(partition.directory()),
                geometry,
                config,
                settings,
                sources,
                streams,
                () -> HashKey.ofSetting(secret),
                checked("", () -> tokenPolicyOf(config.tokens(), secret.isPresent())),
                guard,
                checked("", () -> new PeerList(ListenGuard.ZMQ_PEERS, guard.zmqPeers())),
                config.pods().map(names -> podsOf(names, config, all)).orElse(null));
    }

    private static TokenPolicy tokenPolicyOf(String fallback, boolean hasKey) {
        TokenPolicy policy = new TokenPolicy(fallback, hasKey);
        TokenPolicy.check("kvstream.publisher.tokens", fallback);
        policy.requireKeyFor("kvstream.publisher.tokens", fallback);
        return policy;
    }

    private static void requireSeconds(String setting, Duration value) {
        if (value.compareTo(Duration.ofSeconds(1)) < 0 || value.compareTo(Duration.ofHours(1)) > 0) {
            throw new ConfigurationException(setting + ": must be from 1s to 1h");
        }
    }

    private static PodLabeller.Pods podsOf(List<String> names, PublisherConfig config, Config all) {
        if (names.size() != 2 || !names.stream().allMatch(name -> name.matches("[a-z0-9][a-z0-9.-]*"))) {
            throw new ConfigurationException(
                    "kvstream.publisher.pods: must be the name of this pod, a comma, and that of the other");
        }
        ApiCredentials.ServiceAccount account = ApiCredentials.ServiceAccount.from(all);
        if (!account.isPresent()) {
            throw new ConfigurationException("kvstream.publisher.pods: needs KUBERNETES_SERVICE_HOST, and a token in "
                    + config.serviceAccount());
        }
        return new PodLabeller.Pods(account, names.get(0), names.get(1));
    }

    private static <T> T checked(String prefix, Supplier<T> read) {
        try {
            return read.get();
        } catch (IllegalArgumentException e) {
            throw new ConfigurationException(prefix + e.getMessage());
        }
    }
}

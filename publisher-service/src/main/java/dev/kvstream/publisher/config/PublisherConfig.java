package dev.kvstream.publisher.config;

import dev.kvstream.zmq.feed.SourceSpec;
import dev.kvstream.zmq.publish.MooncakeSettings;
import io.quarkus.runtime.configuration.MemorySize;
import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** The service's own settings. Those that it shares with Mooncake are in {@link MooncakeSettings}. */
@ConfigMapping(prefix = "kvstream.publisher")
public interface PublisherConfig {
    /** The ring's payload buffer, rounded up to a power of two. */
    @WithDefault("256M")
    MemorySize ringSize();

    /** Who may read the rings and connect to their socket, as ls shows it. */
    @WithDefault("rw-r-----")
    String ringPermissions();

    /** Whether to record the publisher's stages in a ring of their own. */
    @WithDefault("false")
    boolean trace();

    /** Sources in the form of {@link SourceSpec}, separated by semicolons or line breaks. */
    Optional<String> sources();

    /** Streams with all of their settings, in the form of {@link StreamsSetting}. */
    Optional<String> streams();

    /** What history gets of the tokens of a stream that has no setting of its own: keep or hashed. */
    @WithDefault("keep")
    String tokens();

    /** The memory for live batches that wait for a repair, for all sources together. */
    @WithDefault("64M")
    MemorySize holdSize();

    /** How long an engine's replay socket may be silent before the batches that are missing become a gap. */
    @WithDefault("15s")
    Duration repairTimeout();

    /** How long a standby waits after the owner's last renewal of the lease. */
    @WithDefault("4s")
    Duration leaseDuration();

    /** This pod's name and that of the partition's other pod, which are then labelled with their roles. */
    Optional<List<String>> pods();

    /** The credentials for labelling them, and for following engines' pods unless KUBECONFIG is set. */
    @WithDefault("/var/run/secrets/kubernetes.io/serviceaccount")
    Path serviceAccount();

    /** How long a connected source goes without a batch before it counts as silent. */
    @WithDefault("10s")
    Duration silentAfter();

    /** How often the names of DNS sources are looked up. */
    @WithDefault("5s")
    Duration dnsInterval();

    /** How often a changed state is checkpointed. Records expire only once history has a checkpoint past them. */
    @WithDefault("5s")
    Duration checkpointInterval();

    /** How many Mooncake keys are remembered for outputs that convert, for all streams together. */
    @WithDefault("2097152")
    int convertedKeys();
}

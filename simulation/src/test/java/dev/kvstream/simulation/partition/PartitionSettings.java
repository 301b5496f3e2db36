package dev.kvstream.simulation.partition;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.StateSize;
import java.time.Duration;

/**
 * The services' settings.
 *
 * @param historyStateBytes history's limit on the state, or 0 for none
 * @param gatewayEntries the gateway's limit on the state, or 0 for none
 */
public record PartitionSettings(
        long ringBytes,
        Duration timeToLive,
        Duration checkpointInterval,
        StateSize replayBudget,
        long historyStateBytes,
        long gatewayEntries) {

    public static final HashKey HASH_KEY = HashKey.of("the key of every simulated partition");

    public boolean limitsTheState() {
        return !replayBudget.equals(StateSize.UNBOUNDED) || historyStateBytes > 0 || gatewayEntries > 0;
    }
}

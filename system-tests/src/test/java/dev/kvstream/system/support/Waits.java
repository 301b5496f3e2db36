package dev.kvstream.system.support;

import static org.awaitility.Awaitility.await;

import java.time.Duration;
import org.awaitility.core.ConditionFactory;

/** How tests wait: often, and long enough for a busy machine. */
public final class Waits {
    private Waits() {}

    public static ConditionFactory eventually() {
        return await().pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(50))
                .atMost(Duration.ofSeconds(Long.getLong("kvstream.patience", 90)));
    }
}

package dev.kvstream.client.publish;

import dev.kvstream.protocol.wire.ReplayDialect;
import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.publish.MooncakeSettings;
import dev.kvstream.zmq.socket.Endpoint;
import java.time.Duration;
import java.util.Locale;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The settings of an embedded publisher, under Mooncake's names. A wrong value is refused with its name
 * when it is set.
 */
public final class PublisherSettings {
    public static final String ENABLED = MooncakeSettings.ENABLED;
    public static final String ENDPOINT = MooncakeSettings.ENDPOINT;
    public static final String REPLAY_ENDPOINT = MooncakeSettings.REPLAY_ENDPOINT;
    public static final String REPLAY_DIALECT = MooncakeSettings.REPLAY_DIALECT;
    public static final String REPLAY_BUFFER_SIZE = MooncakeSettings.REPLAY_BUFFER_SIZE;
    public static final String REPLAY_BUFFER_BYTES = MooncakeSettings.REPLAY_BUFFER_BYTES;
    public static final String TOPIC = MooncakeSettings.TOPIC;
    public static final String HWM = MooncakeSettings.HWM;
    public static final String HWM_BYTES = MooncakeSettings.HWM_BYTES;
    public static final String SEND_INTERVAL_MS = MooncakeSettings.SEND_INTERVAL_MS;
    public static final String MAX_BATCH_SIZE = MooncakeSettings.MAX_BATCH_SIZE;
    public static final String AUTO_PORT = MooncakeSettings.AUTO_PORT;
    public static final String QUEUE_SIZE = MooncakeSettings.QUEUE_SIZE;
    public static final String QUEUE_BYTES = MooncakeSettings.QUEUE_BYTES;

    private final MooncakeSettings settings;

    private PublisherSettings(MooncakeSettings settings) {
        this.settings = settings;
    }

    /** Mooncake's defaults, in which publishing is off. */
    public static PublisherSettings defaults() {
        return new PublisherSettings(MooncakeSettings.defaults());
    }

    /** The defaults, with whatever the look-up has for a setting's name. */
    public static PublisherSettings from(Function<String, @Nullable String> lookup) {
        return new PublisherSettings(MooncakeSettings.from(lookup));
    }

    /** Reads the settings' names in upper case, such as {@code KV_EVENT_PUBLISHER_ENDPOINT}. */
    public static PublisherSettings fromEnvironment() {
        return from(name -> System.getenv(name.toUpperCase(Locale.ROOT)));
    }

    /** A copy with one setting changed. */
    public PublisherSettings with(String name, Object value) {
        return new PublisherSettings(settings.with(name, value));
    }

    public boolean enabled() {
        return settings.enabled();
    }

    public Endpoint endpoint() {
        return settings.endpoint();
    }

    /** Null turns replay off. */
    public @Nullable Endpoint replayEndpoint() {
        return settings.replayEndpoint();
    }

    public ReplayDialect replayDialect() {
        return settings.replayDialect();
    }

    /** In batches. */
    public QueueLimit replayBuffer() {
        return settings.replayBuffer();
    }

    public String topic() {
        return settings.topic();
    }

    public QueueLimit highWaterMark() {
        return settings.highWaterMark();
    }

    /** How long the first event waits for others to share its batch. */
    public Duration sendInterval() {
        return settings.sendInterval();
    }

    public int maxBatchSize() {
        return settings.maxBatchSize();
    }

    public boolean autoPort() {
        return settings.autoPort();
    }

    /** In events. */
    public QueueLimit queue() {
        return settings.queue();
    }
}

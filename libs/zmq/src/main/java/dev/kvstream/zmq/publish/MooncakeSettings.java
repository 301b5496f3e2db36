package dev.kvstream.zmq.publish;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.wire.ReplayDialect;
import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.socket.Endpoint;
import java.time.Duration;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeSet;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The settings of a publisher, embedded or the service, under Mooncake's names. A wrong value is refused with its name
 * when it is set.
 */
public final class MooncakeSettings {
    public static final String ENABLED = "enable_kv_event_publish";
    public static final String ENDPOINT = "kv_event_publisher_endpoint";
    public static final String REPLAY_ENDPOINT = "kv_event_publisher_replay_endpoint";
    public static final String REPLAY_DIALECT = "kv_event_publisher_replay_dialect";
    public static final String REPLAY_BUFFER_SIZE = "kv_event_publisher_replay_buffer_size";
    public static final String REPLAY_BUFFER_BYTES = "kv_event_publisher_replay_buffer_bytes";
    public static final String TOPIC = "kv_event_publisher_topic";
    public static final String HWM = "kv_event_publisher_hwm";
    public static final String HWM_BYTES = "kv_event_publisher_hwm_bytes";
    public static final String SEND_INTERVAL_MS = "kv_event_publisher_send_interval_ms";
    public static final String MAX_BATCH_SIZE = "kv_event_publisher_max_batch_size";
    public static final String AUTO_PORT = "kv_event_publisher_auto_port";
    public static final String QUEUE_SIZE = "kv_event_publisher_queue_size";
    public static final String QUEUE_BYTES = "kv_event_publisher_queue_bytes";

    private static final Map<String, String> DEFAULTS = Map.ofEntries(
            Map.entry(ENABLED, "false"),
            Map.entry(ENDPOINT, "tcp://*:19997"),
            Map.entry(REPLAY_ENDPOINT, ""),
            Map.entry(REPLAY_DIALECT, "classic"),
            Map.entry(REPLAY_BUFFER_SIZE, "10000"),
            Map.entry(REPLAY_BUFFER_BYTES, Integer.toString(256 << 20)),
            Map.entry(TOPIC, Names.DEFAULT_STREAM),
            Map.entry(HWM, "100000"),
            Map.entry(HWM_BYTES, Integer.toString(128 << 20)),
            Map.entry(SEND_INTERVAL_MS, "0"),
            Map.entry(MAX_BATCH_SIZE, "50"),
            Map.entry(AUTO_PORT, "true"),
            Map.entry(QUEUE_SIZE, "100000"),
            Map.entry(QUEUE_BYTES, Integer.toString(64 << 20)));

    private static final long MAX_BYTES = 1L << 40;

    private final Map<String, String> values;
    private final boolean enabled;
    private final Endpoint endpoint;
    private final @Nullable Endpoint replayEndpoint;
    private final ReplayDialect replayDialect;
    private final QueueLimit replayBuffer;
    private final String topic;
    private final QueueLimit highWaterMark;
    private final Duration sendInterval;
    private final int maxBatchSize;
    private final boolean autoPort;
    private final QueueLimit queue;

    private MooncakeSettings(Map<String, String> values) {
        this.values = Map.copyOf(values);
        this.enabled = flag(ENABLED);
        this.endpoint = Endpoint.parse(ENDPOINT, text(ENDPOINT));
        this.replayEndpoint =
                text(REPLAY_ENDPOINT).isEmpty() ? null : Endpoint.parse(REPLAY_ENDPOINT, text(REPLAY_ENDPOINT));
        this.replayDialect = ReplayDialect.parse(REPLAY_DIALECT, text(REPLAY_DIALECT));
        this.replayBuffer = limit(REPLAY_BUFFER_SIZE, REPLAY_BUFFER_BYTES);
        this.topic = text(TOPIC);
        Names.checkLength(TOPIC, topic);
        this.highWaterMark = readHighWaterMark();
        this.sendInterval = Duration.ofMillis(number(SEND_INTERVAL_MS, 0, 10_000));
        this.maxBatchSize = (int) number(MAX_BATCH_SIZE, 1, Limits.MAX_BATCH_EVENTS);
        this.autoPort = flag(AUTO_PORT);
        this.queue = limit(QUEUE_SIZE, QUEUE_BYTES);
    }

    /** Mooncake's defaults, in which publishing is off. */
    public static MooncakeSettings defaults() {
        return new MooncakeSettings(DEFAULTS);
    }

    /** The defaults, with whatever the look-up has for a setting's name. */
    public static MooncakeSettings from(Function<String, @Nullable String> lookup) {
        Map<String, String> values = new HashMap<>();
        DEFAULTS.forEach(
                (name, fallback) -> values.put(name, Objects.requireNonNullElse(lookup.apply(name), fallback)));
        return new MooncakeSettings(values);
    }

    /** A copy with one setting changed. */
    public MooncakeSettings with(String name, Object value) {
        if (!DEFAULTS.containsKey(name)) {
            throw new MalformedException(Names.quote(name) + " is not one of " + new TreeSet<>(DEFAULTS.keySet()));
        }
        return from(other -> other.equals(name) ? value.toString() : values.get(other));
    }

    public boolean enabled() {
        return enabled;
    }

    public Endpoint endpoint() {
        return endpoint;
    }

    /** Null turns replay off. */
    public @Nullable Endpoint replayEndpoint() {
        return replayEndpoint;
    }

    public ReplayDialect replayDialect() {
        return replayDialect;
    }

    /** In batches. */
    public QueueLimit replayBuffer() {
        return replayBuffer;
    }

    public String topic() {
        return topic;
    }

    public QueueLimit highWaterMark() {
        return highWaterMark;
    }

    /** How long the first event waits for others to share its batch. */
    public Duration sendInterval() {
        return sendInterval;
    }

    public int maxBatchSize() {
        return maxBatchSize;
    }

    public boolean autoPort() {
        return autoPort;
    }

    /** In events. */
    public QueueLimit queue() {
        return queue;
    }

    private String text(String name) {
        return requireNonNull(values.get(name));
    }

    private boolean flag(String name) {
        return switch (text(name).strip().toLowerCase(Locale.ROOT)) {
            case "true", "1" -> true;
            case "false", "0" -> false;
            default -> throw new MalformedException(name + ": " + Names.quote(text(name)) + " is not true or false");
        };
    }

    /** In ZeroMQ a mark of 0 means no limit on the number of messages. The limit on their bytes still holds. */
    private QueueLimit readHighWaterMark() {
        int messages = (int) number(HWM, 0, Integer.MAX_VALUE);
        return new QueueLimit(messages == 0 ? Integer.MAX_VALUE : messages, number(HWM_BYTES, 1, MAX_BYTES));
    }

    private QueueLimit limit(String countName, String bytesName) {
        return new QueueLimit((int) number(countName, 1, Integer.MAX_VALUE), number(bytesName, 1, MAX_BYTES));
    }

    private long number(String name, long min, long max) {
        String text = text(name).strip();
        long value = text.matches("\\d{1,18}") ? Long.parseLong(text) : -1;
        if (value < min || value > max) {
            throw new MalformedException(
                    name + ": " + Names.quote(text) + " is not an integer from " + min + " to " + max);
        }
        return value;
    }
}

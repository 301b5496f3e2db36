package dev.kvstream.gateway.follow;

import dev.kvstream.api.v1.Subscription;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A follower's connection. It is used only on the connection's own event loop. */
public interface FollowSink {
    /** Whether it has room for more. When it has again, it calls {@link Follower#resume}. */
    boolean isReady();

    /** The follow has been accepted, and starts at that cursor, which is empty before a snapshot. */
    void open(String cursor, @Nullable Subscription subscription);

    void send(List<Delivery> deliveries, String cursor);

    void heartbeat(String cursor, List<Integer> unavailablePartitions);

    /** The limit has been reached. */
    void complete();

    void fail(Throwable failure);
}

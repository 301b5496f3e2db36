package dev.kvstream.gateway.follow;

import java.util.List;

/** A follower's connection. It is used only on the connection's own event loop. */
public interface FollowSink {
    /** Whether it has room for more. When it has again, it calls {@link Follower#resume}. */
    boolean isReady();

    /** The follow has been accepted, and starts at that cursor. */
    void open(String cursor);

    void send(List<Delivery> deliveries, String cursor);

    void heartbeat(String cursor);

    /** The limit has been reached. */
    void complete();

    void fail(Throwable failure);
}

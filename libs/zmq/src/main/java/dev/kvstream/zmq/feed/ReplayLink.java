package dev.kvstream.zmq.feed;

/** The way to a publisher's replay socket. Answers go to the feed; a new request ends the one before it. */
interface ReplayLink {
    void request(long start);

    void cancel();
}

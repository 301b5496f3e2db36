package dev.kvstream.zmq.feed;

/** The way to a publisher's replay socket. Answers go to the feed; a new request ends the one before it. */
interface ReplayLink {
    /** The request may wait for its turn, behind the urgent ones. The feed is told when it is sent. */
    void request(long start, boolean urgent);

    /** Sends the request again on its connection, so that a late answer to the first is still taken. */
    void repeat();

    void cancel();
}

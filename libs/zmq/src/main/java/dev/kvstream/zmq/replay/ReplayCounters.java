package dev.kvstream.zmq.replay;

import java.util.concurrent.atomic.LongAdder;

/** What replay sockets have been asked. Any thread may read it, and several sockets may share it. */
public final class ReplayCounters {
    final LongAdder requests = new LongAdder();
    final LongAdder badRequests = new LongAdder();
    final LongAdder active = new LongAdder();

    public long requests() {
        return requests.sum();
    }

    /** Requests that were malformed, or over a bound, and got no answer. */
    public long badRequests() {
        return badRequests.sum();
    }

    public int active() {
        return active.intValue();
    }
}

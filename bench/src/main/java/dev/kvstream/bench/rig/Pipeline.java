package dev.kvstream.bench.rig;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;

/** Makes asynchronous calls, with a bounded number of them in flight. */
public final class Pipeline {
    /** The batches that a publisher keeps in flight, to kvstream and to its peers alike. */
    public static final int BATCHES_IN_FLIGHT = 512;

    /** The batches in one call, where a call has many. */
    public static final int BATCHES_PER_CALL = 128;

    /** Starts the call with that index. */
    @FunctionalInterface
    public interface Call {
        Future<?> start(int index) throws Exception;
    }

    private Pipeline() {}

    /** Returns once every call has succeeded, and throws at the first that has not. */
    public static void run(int calls, int inFlight, Call call) throws Exception {
        Queue<Future<?>> pending = new ArrayDeque<>();
        for (int index = 0; index < calls || !pending.isEmpty(); index++) {
            if (index < calls) {
                pending.add(call.start(index));
            }
            if (index >= calls || pending.size() == inFlight) {
                pending.remove().get(1, TimeUnit.MINUTES);
            }
        }
    }
}

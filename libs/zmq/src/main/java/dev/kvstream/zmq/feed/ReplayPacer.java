package dev.kvstream.zmq.feed;

import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.Executor;

/**
 * Bounds how many replays the feeds of one loop fetch at a time, so that a thousand repairs do not delay one another until
 * all of them seem to fail. Each feed has at most one turn waiting. It belongs to the loop.
 */
public final class ReplayPacer {
    static final int MAX_RUNNING = 32;

    /** One request's place in the queue, and then among those that are running. */
    final class Turn {
        private final Runnable start;

        private Turn(Runnable start) {
            this.start = start;
        }

        /** Leaves the queue, or lets the next request start. It may be called again. */
        void end() {
            urgent.remove(this);
            others.remove(this);
            running.remove(this);
            scheduleStart();
        }
    }

    private final Executor loop;
    private final Set<Turn> urgent = new LinkedHashSet<>();
    private final Set<Turn> others = new LinkedHashSet<>();
    private final Set<Turn> running = new HashSet<>();
    private boolean startScheduled;

    public ReplayPacer(Executor loop) {
        this.loop = loop;
    }

    /** The request is started in a later task of the loop, never during this call. */
    Turn enqueue(boolean isUrgent, Runnable start) {
        Turn turn = new Turn(start);
        (isUrgent ? urgent : others).add(turn);
        scheduleStart();
        return turn;
    }

    private boolean canStart() {
        return running.size() < MAX_RUNNING && !(urgent.isEmpty() && others.isEmpty());
    }

    private void scheduleStart() {
        if (!startScheduled && canStart()) {
            startScheduled = true;
            loop.execute(this::startWaiting);
        }
    }

    private void startWaiting() {
        startScheduled = false;
        while (canStart()) {
            Iterator<Turn> queue = (urgent.isEmpty() ? others : urgent).iterator();
            Turn turn = queue.next();
            queue.remove();
            running.add(turn);
            turn.start.run();
        }
    }
}

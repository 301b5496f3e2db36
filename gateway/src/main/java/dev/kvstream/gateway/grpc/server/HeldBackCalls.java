package dev.kvstream.gateway.grpc.server;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Bounds the calls that flow control holds back, each of which buffers up to a window of bytes. Past the limit, the call
 * that has been held for longest is ended, because a call that makes progress is held only briefly.
 */
final class HeldBackCalls {
    private final int limit;
    /** The oldest is first. */
    private final Set<Hold> holds = new LinkedHashSet<>();

    HeldBackCalls(int limit) {
        this.limit = limit;
    }

    /** Counts a call until it is released. {@code end} runs under this object's lock, so it must only queue a task. */
    synchronized Hold add(Consumer<RefusedException> end) {
        if (holds.size() >= limit) {
            Hold oldest = holds.iterator().next();
            oldest.release();
            oldest.end.accept(new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "This gateway has its limit of " + limit
                            + " calls that flow control holds back, and this one was held for longest"));
        }
        Hold hold = new Hold(end);
        holds.add(hold);
        return hold;
    }

    synchronized int count() {
        return holds.size();
    }

    /** One call's place among them. */
    final class Hold {
        private final Consumer<RefusedException> end;

        private Hold(Consumer<RefusedException> end) {
            this.end = end;
        }

        /** It may be called more than once. */
        void release() {
            synchronized (HeldBackCalls.this) {
                holds.remove(this);
            }
        }
    }
}

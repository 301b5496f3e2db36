package dev.kvstream.service;

import java.util.ArrayDeque;
import java.util.Deque;

/** The rate of a counter over the last ten samples. One thread samples it, once a second. */
public final class RateMeter {
    private static final int SAMPLES = 10;

    private record Sample(long nanos, long count) {}

    private final Deque<Sample> samples = new ArrayDeque<>();
    private volatile double perSecond;

    public void sample(long count, long nowNanos) {
        Sample oldest = samples.size() < SAMPLES ? samples.peek() : samples.remove();
        if (oldest != null && nowNanos > oldest.nanos()) {
            perSecond = (count - oldest.count()) * 1e9 / (nowNanos - oldest.nanos());
        }
        samples.add(new Sample(nowNanos, count));
    }

    public double perSecond() {
        return perSecond;
    }
}

package dev.kvstream.testkit;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;

/** Loopback ports for tests, from below the range that outgoing connections use. None is given out twice. */
public final class FreePorts {
    private static final int FIRST = 10_000;
    private static final int COUNT = 9000;
    private static final AtomicInteger NEXT =
            new AtomicInteger(ThreadLocalRandom.current().nextInt(COUNT));

    private FreePorts() {}

    public static int next() {
        return run(1);
    }

    /** The first of that many in a row. */
    public static int run(int length) {
        while (true) {
            int first = FIRST + NEXT.getAndAdd(length) % COUNT;
            if (IntStream.range(first, first + length).allMatch(FreePorts::isFree)) {
                return first;
            }
        }
    }

    public static String endpoint() {
        return "tcp://127.0.0.1:" + next();
    }

    public static boolean isFree(int port) {
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return probe.isBound();
        } catch (IOException inUse) {
            return false;
        }
    }
}

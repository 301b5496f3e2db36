package dev.kvstream.bench.faults;

import com.google.common.util.concurrent.ThreadFactoryBuilder;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Stands in every connection, so that links can be cut, when bytes vanish and the connections later break, or stalled. */
final class Network implements Cluster.Wiring {
    private static final long STALL_POLL_MS = 10;

    private final ExecutorService threads = Executors.newCachedThreadPool(
            new ThreadFactoryBuilder().setDaemon(true).build());
    /** A link is cut if it has all the ends of one of these. */
    private final Set<Set<Object>> cuts = ConcurrentHashMap.newKeySet();

    private final Set<Object> stalled = ConcurrentHashMap.newKeySet();
    /** The ends of each open connection's link. */
    private final Map<Socket, Set<?>> open = new ConcurrentHashMap<>();
    /** Those that have lost bytes, and so may never carry another. */
    private final Set<Socket> holed = ConcurrentHashMap.newKeySet();

    @Override
    public int reach(Set<?> ends, int port) throws IOException {
        ServerSocket listener = new ServerSocket(FreePorts.next(), 128, InetAddress.getLoopbackAddress());
        var unused = threads.submit(() -> {
            while (!listener.isClosed()) {
                Socket near = listener.accept();
                threads.execute(() -> join(ends, near, port));
            }
            return listener;
        });
        return listener.getLocalPort();
    }

    /** Cuts the links that have all of these ends. */
    void cut(Object... ends) {
        cuts.add(Set.of(ends));
    }

    /** Holds back the bytes of the links that have this end. */
    void stall(Object end) {
        stalled.add(end);
    }

    /** Breaks the present connections of the links that have this end. */
    void reset(Object end) throws IOException {
        for (Map.Entry<Socket, Set<?>> connection : open.entrySet()) {
            if (connection.getValue().contains(end)) {
                connection.getKey().close();
            }
        }
    }

    void mend() throws IOException {
        cuts.clear();
        stalled.clear();
        for (Socket socket : holed) {
            socket.close();
        }
    }

    private void join(Set<?> ends, Socket near, int port) {
        open.put(near, ends);
        try (near;
                Socket far = new Socket(InetAddress.getLoopbackAddress(), port)) {
            threads.execute(() -> pump(ends, far, near));
            pump(ends, near, far);
        } catch (IOException down) {
            // The caller sees its connection close.
        } finally {
            open.remove(near);
        }
    }

    private void pump(Set<?> ends, Socket from, Socket to) {
        byte[] buffer = new byte[64 << 10];
        try (from;
                to) {
            to.setTcpNoDelay(true);
            for (int length = from.getInputStream().read(buffer);
                    length > 0;
                    length = from.getInputStream().read(buffer)) {
                while (!Collections.disjoint(stalled, ends)) {
                    Rig.pause(STALL_POLL_MS);
                }
                if (isCut(ends)) {
                    holed.add(from);
                    // A mend that came meanwhile has not seen this connection.
                    if (!isCut(ends)) {
                        return;
                    }
                } else if (holed.contains(from)) {
                    return;
                } else {
                    to.getOutputStream().write(buffer, 0, length);
                }
            }
        } catch (IOException broken) {
            // Both ends are closed, as by a reset.
        } finally {
            holed.remove(from);
        }
    }

    private boolean isCut(Set<?> ends) {
        return cuts.stream().anyMatch(ends::containsAll);
    }
}

package dev.kvstream.bench.faults;

import com.google.common.util.concurrent.ThreadFactoryBuilder;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Stands in every connection to a part, so that the part can be cut off: bytes vanish, and then the connections break. */
final class Network implements Cluster.Wiring {
    private final ExecutorService threads = Executors.newCachedThreadPool(
            new ThreadFactoryBuilder().setDaemon(true).build());
    private final Set<Part> cutOff = ConcurrentHashMap.newKeySet();

    /** Those that have lost bytes, and so may never carry another. */
    private final Set<Socket> holed = ConcurrentHashMap.newKeySet();

    @Override
    public int reach(Part part, int port) throws IOException {
        ServerSocket listener = new ServerSocket(FreePorts.next(), 128, InetAddress.getLoopbackAddress());
        var unused = threads.submit(() -> {
            while (!listener.isClosed()) {
                Socket near = listener.accept();
                threads.execute(() -> join(part, near, port));
            }
            return listener;
        });
        return listener.getLocalPort();
    }

    void cut(Part part) {
        cutOff.add(part);
    }

    void mend() throws IOException {
        cutOff.clear();
        for (Socket socket : holed) {
            socket.close();
        }
    }

    private void join(Part part, Socket near, int port) {
        try (near;
                Socket far = new Socket(InetAddress.getLoopbackAddress(), port)) {
            threads.execute(() -> pump(part, far, near));
            pump(part, near, far);
        } catch (IOException down) {
            // The caller sees its connection close.
        }
    }

    private void pump(Part part, Socket from, Socket to) {
        byte[] buffer = new byte[64 << 10];
        try (from;
                to) {
            to.setTcpNoDelay(true);
            for (int length = from.getInputStream().read(buffer);
                    length > 0;
                    length = from.getInputStream().read(buffer)) {
                if (cutOff.contains(part)) {
                    holed.add(from);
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
}

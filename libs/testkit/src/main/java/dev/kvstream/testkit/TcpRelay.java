package dev.kvstream.testkit;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Passes loopback connections on to a port, and can make those that are open go silent without closing them. */
public final class TcpRelay implements AutoCloseable {
    private final ServerSocket listener;
    private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
    private final Set<Socket> silenced = ConcurrentHashMap.newKeySet();
    private final Thread acceptor;

    /** Listens on a free port of 127.0.0.1. */
    public TcpRelay(int target) throws IOException {
        this(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), target);
    }

    public TcpRelay(InetSocketAddress address, int target) throws IOException {
        this(new ServerSocket(), address, target);
    }

    /** Listens with a socket that is not bound yet, which may speak TLS. */
    public TcpRelay(ServerSocket unbound, InetSocketAddress address, int target) throws IOException {
        listener = unbound;
        listener.bind(address);
        acceptor = inBackground(() -> {
            try {
                while (true) {
                    Socket near = listener.accept();
                    Socket far = new Socket(InetAddress.getLoopbackAddress(), target);
                    sockets.addAll(Set.of(near, far));
                    inBackground(() -> copy(near, far));
                    inBackground(() -> copy(far, near));
                }
            } catch (IOException closed) {
                // The relay has been closed.
            }
        });
    }

    public int port() {
        return listener.getLocalPort();
    }

    /** Each connection has two sockets. */
    public int connectionsMade() {
        return sockets.size() / 2;
    }

    public void silenceOpenConnections() {
        silenced.addAll(sockets);
    }

    /** Frees the port, and keeps the connections that are open. */
    public void stopListening() throws IOException, InterruptedException {
        listener.close();
        acceptor.join();
    }

    @Override
    public void close() throws IOException {
        listener.close();
        for (Socket socket : sockets) {
            socket.close();
        }
    }

    private void copy(Socket from, Socket to) {
        byte[] buffer = new byte[8192];
        try {
            int read = from.getInputStream().read(buffer);
            while (read >= 0 && !silenced.contains(from)) {
                to.getOutputStream().write(buffer, 0, read);
                read = from.getInputStream().read(buffer);
            }
            if (!silenced.contains(from)) {
                to.shutdownOutput();
            }
        } catch (IOException closed) {
            // One side has gone, so there is nothing left to copy.
        }
    }

    private static Thread inBackground(Runnable task) {
        Thread thread = new Thread(task, "tcp-relay");
        thread.setDaemon(true);
        thread.start();
        return thread;
    }
}

package dev.kvstream.zmq;

import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.concurrent.CompletableFuture;
import org.zeromq.SocketType;
import org.zeromq.ZMQ;

/** Holds JeroMQ's I/O thread inside an event hook, so that no queue drains and no port is freed until this is closed. */
public final class StalledIoThread implements AutoCloseable {
    private final CompletableFuture<Void> released = new CompletableFuture<>();
    private final Socket caller;

    public StalledIoThread(Zmq zmq) throws IOException {
        CompletableFuture<Void> stalled = new CompletableFuture<>();
        Endpoint endpoint = zmq.loop().call(() -> {
            ZmqSocket socket = new ZmqSocket(zmq, SocketType.ROUTER, 0);
            Endpoint bound = socket.bind(Endpoint.parse("endpoint", "tcp://127.0.0.1:0"), false);
            socket.options().base().setEventHook(null, 0);
            socket.options()
                    .base()
                    .setEventHook(
                            event -> {
                                stalled.complete(null);
                                released.join();
                            },
                            ZMQ.EVENT_ACCEPTED);
            return bound;
        });
        this.caller = new Socket(InetAddress.getByName(endpoint.host()), endpoint.port());
        stalled.join();
    }

    @Override
    public void close() throws IOException {
        released.complete(null);
        caller.close();
    }
}

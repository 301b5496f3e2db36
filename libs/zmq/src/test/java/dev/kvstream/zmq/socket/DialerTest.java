package dev.kvstream.zmq.socket;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.kvstream.testkit.FreePorts;
import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.zeromq.SocketType;

/** What a dialler says of real sockets that fail in different ways. */
class DialerTest {
    @AutoClose
    private final Zmq zmq = new Zmq(new EventLoop("test-dialler"));

    private final List<String> heard = new CopyOnWriteArrayList<>();
    private final Endpoint endpoint = Endpoint.parse("endpoint", FreePorts.endpoint());

    @Test
    void shouldSayThatTheConnectionIsRefused() {
        dial(endpoint);
        awaitHeard("cannot connect to " + endpoint + ": connection refused");
    }

    @Test
    void shouldSayThatAUnixSocketIsMissing(@TempDir Path folder) {
        Endpoint missing = Endpoint.parse("endpoint", "ipc://" + folder.resolve("missing"));
        dial(missing);
        awaitHeard("cannot connect to " + missing + ": no such file or directory");
    }

    @Test
    void shouldNotBlameAPeerThatMerelyEnded() {
        try (Zmq peer = new Zmq(new EventLoop("test-peer"))) {
            listen(peer, SocketType.PUB);
            dial(endpoint);
            awaitHeard("connected");
        }
        awaitHeard("disconnected");
        assertThat(heard).doesNotContain("refused");
    }

    @Test
    void shouldBlameAPeerThatSendsTooMuch() {
        try (Zmq peer = new Zmq(new EventLoop("test-peer"))) {
            ZmqSocket socket = listen(peer, SocketType.XPUB);
            peer.loop().runAndWait(() -> socket.onMessage(subscription -> socket.send(List.of(new byte[2000]))));
            dial(endpoint);
            awaitHeard("refused");
        }
    }

    @Test
    void shouldSayThatThePeerIsOfTheWrongKind() {
        try (Zmq peer = new Zmq(new EventLoop("test-peer"))) {
            listen(peer, SocketType.ROUTER);
            dial(endpoint);
            awaitHeard("refused");
        }
    }

    @Test
    void shouldSayThatThePeerDoesNotSpeakZmq() throws IOException {
        try (ServerSocket mute = new ServerSocket(endpoint.port(), 16, InetAddress.getLoopbackAddress())) {
            dial(endpoint.withPort(mute.getLocalPort()));
            awaitHeard(endpoint + " takes connections, but does not answer as a ZMQ socket");
        }
    }

    @Test
    void shouldNameTheRealCauseOfAFailedBind() {
        Endpoint foreign = Endpoint.parse("endpoint", "tcp://192.0.2.1:" + endpoint.port());
        assertThatThrownBy(() -> zmq.loop().call(() -> new ZmqSocket(zmq, SocketType.PUB, 0).bind(foreign, true)))
                .hasMessage("cannot listen on " + foreign + ": the address is not this host's");
        assertThatThrownBy(() -> zmq.loop().runAndWait(() -> Reservation.check(zmq, foreign, false)))
                .hasMessageEndingWith("the address is not this host's");
    }

    private ZmqSocket listen(Zmq peer, SocketType type) {
        return peer.loop().call(() -> {
            ZmqSocket socket = new ZmqSocket(peer, type, 1000);
            socket.bind(endpoint, false);
            return socket;
        });
    }

    private void awaitHeard(String what) {
        await().pollInterval(Duration.ofMillis(10))
                .untilAsserted(() -> assertThat(heard).contains(what));
    }

    private void dial(Endpoint address) {
        zmq.loop()
                .call(() -> new Dialer(zmq, address, AddressGuard.ANY, new Dialer.Listener() {
                    @Override
                    public ZmqSocket newSocket() {
                        ZmqSocket socket = new ZmqSocket(zmq, SocketType.SUB, 1000);
                        socket.options().subscribe("");
                        return socket;
                    }

                    @Override
                    public void onMessage(List<byte[]> frames) {}

                    @Override
                    public void onConnected() {
                        heard.add("connected");
                    }

                    @Override
                    public void onDisconnected(boolean refused) {
                        heard.add(refused ? "refused" : "disconnected");
                    }

                    @Override
                    public void onError(String cause) {
                        heard.add(cause);
                    }
                }));
    }
}

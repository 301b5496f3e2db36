package dev.kvstream.zmq.socket;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.zmq.StalledIoThread;
import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.zeromq.SocketType;

/** While JeroMQ's thread is stalled it frees no port, so a call that waited for one could not succeed. */
@Timeout(60)
class TcpBindingTest {
    private final Zmq zmq = new Zmq(new EventLoop("test"), new PeerList("peers", List.of("127.0.0.1")));
    private final Endpoint endpoint = Endpoint.loopback(FreePorts.run(2));

    @AfterEach
    void stop() {
        zmq.close();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void shouldTakeOverThePortOfAClosedSocketWithoutWaiting(boolean autoPort) throws Exception {
        ZmqSocket first = bind();
        CompletableFuture<List<byte[]>> received = new CompletableFuture<>();

        try (StalledIoThread unused = new StalledIoThread(zmq)) {
            Endpoint real = zmq.loop().call(() -> {
                first.close();
                bind().close();
                ZmqSocket last = new ZmqSocket(zmq, SocketType.ROUTER, 1024);
                last.onMessage(received::complete);
                return last.bind(endpoint, autoPort);
            });
            assertThat(real).isEqualTo(endpoint);
        }

        try (Libzmq libzmq = new Libzmq()) {
            libzmq.open("DEALER").connect(endpoint.toString()).send(new byte[] {7});
            assertThat(received.get().get(1)).containsExactly(7);
        }
    }

    @Test
    void shouldGiveAPortThatIsBeingReleasedToOneClaimantAtATime() throws IOException {
        ZmqSocket first = bind();

        try (StalledIoThread unused = new StalledIoThread(zmq)) {
            zmq.loop().runAndWait(() -> {
                first.close();
                Reservation reservation = Reservation.of(zmq, endpoint);
                assertThatThrownBy(this::bind).isInstanceOf(BindException.class);
                reservation.close();

                bind();
                assertThatThrownBy(this::bind).isInstanceOf(BindException.class);
                assertThatThrownBy(() -> Reservation.of(zmq, endpoint)).isInstanceOf(BindException.class);
                assertThat(new ZmqSocket(zmq, SocketType.ROUTER, 0)
                                .bind(endpoint, true)
                                .port())
                        .isEqualTo(endpoint.port() + 1);
            });
        }
    }

    @Test
    void shouldRefuseAPortThatAnotherProgramTookAfterItWasFreed() throws IOException {
        zmq.loop().runAndWait(bind()::close);
        await().until(() -> zmq.loop().call(() -> !zmq.ports().isBeingReleased(ListeningPorts.addressOf(endpoint))));

        try (ServerSocket unused = new ServerSocket(endpoint.port(), 1, InetAddress.getByName(endpoint.host()))) {
            assertThatThrownBy(this::bind).hasMessageContaining("in use");
        }
    }

    @Test
    void shouldReportConnectionsOfASocketThatAlsoScreensItsPeers() throws Exception {
        CompletableFuture<ZmqSocket.Change> change = new CompletableFuture<>();
        zmq.loop().runAndWait(() -> {
            ZmqSocket socket = new ZmqSocket(zmq, SocketType.SUB, 0);
            socket.onChange(change::complete);
            socket.bind(endpoint, false);
        });

        try (Socket unused = new Socket(InetAddress.getByName(endpoint.host()), endpoint.port())) {
            assertThat(change.get()).isEqualTo(ZmqSocket.Change.ACCEPTED);
        }
    }

    private ZmqSocket bind() {
        return zmq.loop().call(() -> {
            ZmqSocket socket = new ZmqSocket(zmq, SocketType.ROUTER, 0);
            socket.bind(endpoint, false);
            return socket;
        });
    }
}

package dev.kvstream.zmq.socket;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import dev.kvstream.zmq.live.LivePublisher;
import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.loop.EventLoop;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PeerListTest {
    @Test
    void shouldServeOnlyTheListedAddresses() {
        PeerList peers = new PeerList("peers", List.of("127.0.0.2/31", "::1"));
        try (Libzmq libzmq = new Libzmq();
                Zmq zmq = new Zmq(new EventLoop("test"), peers)) {
            Endpoint address = Endpoint.parse("endpoint", FreePorts.endpoint());
            LivePublisher publisher =
                    zmq.loop().call(() -> LivePublisher.bind(zmq, address, false, new QueueLimit(100, 1 << 20)));
            PeerSocket stranger = libzmq.open("SUB").subscribe("").connect(address.toString());
            PeerSocket listed =
                    libzmq.open("SUB").subscribe("").connect("tcp://127.0.0.3:0;127.0.0.1:" + address.port());

            await().until(() -> {
                zmq.loop().call(() -> publisher.send(new byte[0], 0, new byte[1]));
                return !listed.poll(1, Duration.ofMillis(50)).isEmpty() && peers.refused() > 2;
            });
            assertThat(stranger.poll(1, Duration.ZERO)).isEmpty();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"localhost", "10.0.0.0/33", "10.0.0", "::1/129", ""})
    void shouldRefuseWhatIsNoNetwork(String text) {
        assertThatThrownBy(() -> new PeerList("peers", List.of(text))).hasMessageStartingWith("peers: ");
    }
}

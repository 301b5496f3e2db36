package dev.kvstream.zmq.socket;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.testkit.FreePorts;
import dev.kvstream.zmq.loop.EventLoop;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReservationTest {
    private final Zmq zmq = new Zmq(new EventLoop("test"), new PeerList("peers", List.of("127.0.0.1")));
    private final int port = FreePorts.next();

    @AfterEach
    void stop() {
        zmq.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"127.0.0.1", "localhost"})
    void shouldHoldAPortAndFreeItAtOnce(String host) {
        Endpoint endpoint = Endpoint.parse("endpoint", "tcp://" + host + ":" + port);
        zmq.loop().runAndWait(() -> {
            for (int i = 0; i < 100; i++) {
                Reservation reservation = Reservation.of(zmq, endpoint);
                assertThat(FreePorts.isFree(port)).isFalse();
                reservation.close();
                assertThat(FreePorts.isFree(port)).isTrue();
            }
        });
    }

    @Test
    void shouldRefuseAPortThatIsHeld() {
        Endpoint endpoint = Endpoint.loopback(port);
        zmq.loop().runAndWait(() -> {
            try (Reservation unused = Reservation.of(zmq, endpoint)) {
                assertThatThrownBy(() -> Reservation.of(zmq, endpoint))
                        .isInstanceOf(BindException.class)
                        .hasMessageStartingWith("cannot listen on " + endpoint + ": the address is in use");
            }
        });
    }
}

package dev.kvstream.service.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.channel.embedded.EmbeddedChannel;
import org.junit.jupiter.api.Test;

class ConnectionLimitTest {
    private final ConnectionLimit limit = new ConnectionLimit(1);

    @Test
    void shouldCloseAConnectionPastTheLimitAndAdmitOneAfterAnotherHasClosed() {
        EmbeddedChannel first = connect();
        assertThat(first.isOpen()).isTrue();
        assertThat(connect().isOpen()).isFalse();

        first.close().syncUninterruptibly();

        assertThat(connect().isOpen()).isTrue();
        assertThat(connect().isOpen()).isFalse();
    }

    private EmbeddedChannel connect() {
        EmbeddedChannel connection = new EmbeddedChannel();
        limit.admit(connection);
        connection.runPendingTasks();
        return connection;
    }
}

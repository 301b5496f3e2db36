package dev.kvstream.gateway.backend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.gateway.http.Problem;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.Status;
import java.io.IOException;
import java.net.ConnectException;
import org.junit.jupiter.api.Test;

class WriteCallsTest {
    @Test
    void shouldAnswer503OnlyIfNothingCanHaveChanged() {
        assertThat(statusAfter(
                        Status.UNAVAILABLE.withCause(new ConnectException()).asException()))
                .isEqualTo(503);
        assertThat(statusAfter(Statuses.toStatus(new RefusedException(ErrorCode.UNAVAILABLE, "No Redis"))))
                .isEqualTo(503);
        assertThat(statusAfter(Statuses.toStatus(new RefusedException(ErrorCode.NOT_FOUND, "No subscriber"))))
                .isEqualTo(404);
    }

    @Test
    void shouldAnswer504IfTheStoreOrTheServiceDidNotAnswer() {
        assertThat(statusAfter(Statuses.toStatus(new ServiceException(ErrorCode.UNAVAILABLE, "MongoDB: timeout"))))
                .isEqualTo(504);
        assertThat(statusAfter(
                        Status.UNAVAILABLE.withCause(new IOException("reset")).asException()))
                .isEqualTo(504);
        assertThat(statusAfter(Status.DEADLINE_EXCEEDED.asException())).isEqualTo(504);
    }

    private static int statusAfter(Throwable grpcFailure) {
        return WriteCalls.toHistory((request, observer) -> observer.onError(grpcFailure), "request")
                .handle((value, failure) -> Problem.of(failure).status())
                .join();
    }
}

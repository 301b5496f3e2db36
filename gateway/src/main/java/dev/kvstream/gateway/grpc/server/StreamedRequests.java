package dev.kvstream.gateway.grpc.server;

import static java.util.Objects.requireNonNull;

import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.service.error.RefusedException;
import io.vertx.core.Vertx;
import java.util.function.Consumer;

/** What the handler of a client-streaming call needs, beyond gRPC's API, to keep its requests within the gateway's total. */
public interface StreamedRequests {
    /** About what a request's objects take besides its bytes. */
    int MIN_RESERVED_BYTES = 512;

    /** Returns the requests of the current call. Call it from the service method. */
    static StreamedRequests current() {
        return requireNonNull(Vertx.currentContext().<StreamedRequests>getLocal(StreamedRequests.class));
    }

    /** Call it while a message is being delivered. The handler must then release the message's reservation itself. */
    RequestMemory.Reservation takeReservation();

    /** The listener is called in place of a message for which there was no room. Without one, that ends the call. */
    void onRefused(Consumer<RefusedException> listener);

    /** Whether the handler should ask for few messages at a time, because the gateway holds many. */
    boolean isCrowded();
}

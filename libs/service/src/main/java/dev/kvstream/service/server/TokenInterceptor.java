package dev.kvstream.service.server;

import dev.kvstream.service.ServiceToken;
import dev.kvstream.service.grpc.ServiceChannels;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;

/** Ends the calls that lack the service token. */
final class TokenInterceptor implements ServerInterceptor {
    private final ServiceToken token;

    TokenInterceptor(ServiceToken token) {
        this.token = token;
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        if (token.admits(headers.get(ServiceChannels.AUTHORIZATION))) {
            return next.startCall(call, headers);
        }
        call.close(Status.UNAUTHENTICATED.withDescription("The service token is missing or wrong"), new Metadata());
        return new ServerCall.Listener<>() {};
    }
}

package dev.kvstream.service.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import dev.kvstream.service.grpc.InProcessService;
import io.grpc.CallOptions;
import io.grpc.MethodDescriptor;
import io.grpc.stub.ClientCalls;
import java.io.IOException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UnknownMethodsTest {
    @ParameterizedTest
    @CsvSource({
        "kvstream.internal.v1.History/Attach, UNAVAILABLE, older release",
        "kvstream.internal.v3.History/Attach, UNIMPLEMENTED, no such method"
    })
    void shouldTellEachOfTwoReleasesWhichIsTheOlder(String name, ErrorCode code, String cause) throws IOException {
        MethodDescriptor<AttachRequest, PartitionInfo> method = HistoryGrpc.getAttachMethod().toBuilder()
                .setFullMethodName(name)
                .build();
        try (InProcessService service =
                new InProcessService(server -> server.fallbackHandlerRegistry(new UnknownMethods()))) {
            assertThatThrownBy(() -> Calls.<AttachRequest, PartitionInfo>await(
                            (request, observer) -> ClientCalls.asyncUnaryCall(
                                    service.channel.newCall(method, CallOptions.DEFAULT), request, observer),
                            AttachRequest.getDefaultInstance()))
                    .isInstanceOfSatisfying(
                            RefusedException.class,
                            refusal -> assertThat(refusal.code()).isEqualTo(code))
                    .hasMessageContaining(cause);
        }
    }
}

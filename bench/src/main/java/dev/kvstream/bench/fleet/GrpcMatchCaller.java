package dev.kvstream.bench.fleet;

import com.google.common.primitives.Longs;
import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.PrefixMatch;
import io.grpc.CallOptions;
import io.grpc.Drainable;
import io.grpc.KnownLength;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.stub.ClientCalls;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Matches over gRPC. It decodes only the first match of each answer, which is the longest. */
final class GrpcMatchCaller implements MatchCaller {
    private static final MethodDescriptor<byte[], byte[]> MATCH = KvStreamGrpc.getMatchMethod().toBuilder(
                    new BytesMarshaller(), new BytesMarshaller())
            .build();

    private final ManagedChannel channel;
    private final List<byte[]> requests;
    private final int expectedTokens;

    GrpcMatchCaller(int port, List<byte[]> requests, int expectedTokens) {
        this.channel = NettyChannelBuilder.forAddress("127.0.0.1", port)
                .usePlaintext()
                .directExecutor()
                .disableRetry()
                .build();
        this.requests = requests;
        this.expectedTokens = expectedTokens;
    }

    static byte[] plainRequest(Probe probe) {
        return MatchRequest.newBuilder()
                .setModel(Workload.MODEL)
                .addAllTokenIds(Longs.asList(probe.tokens()))
                .build()
                .toByteArray();
    }

    static byte[] packedRequest(Probe probe) {
        ByteBuffer packed =
                ByteBuffer.allocate(probe.tokens().length * Integer.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        for (long token : probe.tokens()) {
            packed.putInt((int) token);
        }
        return MatchRequest.newBuilder()
                .setModel(Workload.MODEL)
                .setPackedTokenIds(ByteString.copyFrom(packed.array()))
                .build()
                .toByteArray();
    }

    @Override
    public boolean match(int prompt) throws IOException {
        CallOptions options = CallOptions.DEFAULT.withDeadlineAfter(1, TimeUnit.MINUTES);
        CodedInputStream answer = CodedInputStream.newInstance(
                ClientCalls.blockingUnaryCall(channel, MATCH, options, requests.get(prompt)));
        for (int tag = answer.readTag(); tag != 0; tag = answer.readTag()) {
            if (WireFormat.getTagFieldNumber(tag) == MatchResponse.MATCHES_FIELD_NUMBER) {
                return PrefixMatch.parseFrom(answer.readBytes()).getTokens() == expectedTokens;
            }
            answer.skipField(tag);
        }
        return false;
    }

    @Override
    public void close() {
        channel.shutdownNow();
    }

    private static final class BytesMarshaller implements MethodDescriptor.Marshaller<byte[]> {
        @Override
        public InputStream stream(byte[] message) {
            return new EncodedMessage(message);
        }

        @Override
        public byte[] parse(InputStream message) {
            try {
                return message.readAllBytes();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    /** gRPC copies a stream with these two interfaces straight into its own buffer. */
    private static final class EncodedMessage extends ByteArrayInputStream implements KnownLength, Drainable {
        EncodedMessage(byte[] bytes) {
            super(bytes);
        }

        @Override
        public int drainTo(OutputStream target) throws IOException {
            return (int) transferTo(target);
        }
    }
}

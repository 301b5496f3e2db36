package dev.kvstream.bench.fleet;

import com.google.common.primitives.Longs;
import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.PrefixMatch;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/** Matches over gRPC. It decodes only the first match of each answer, which is the longest. */
final class GrpcMatchCaller implements MatchCaller {
    private final GrpcConnection connection;
    private final List<byte[]> requests;
    private final int expectedTokens;

    GrpcMatchCaller(int port, List<byte[]> requests, int expectedTokens) throws IOException {
        this.connection = new GrpcConnection(port, KvStreamGrpc.getMatchMethod().getFullMethodName());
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
        CodedInputStream answer = CodedInputStream.newInstance(connection.call(requests.get(prompt)));
        for (int tag = answer.readTag(); tag != 0; tag = answer.readTag()) {
            if (WireFormat.getTagFieldNumber(tag) == MatchResponse.MATCHES_FIELD_NUMBER) {
                return PrefixMatch.parseFrom(answer.readBytes()).getTokens() == expectedTokens;
            }
            answer.skipField(tag);
        }
        return false;
    }

    @Override
    public void close() throws IOException {
        connection.close();
    }
}

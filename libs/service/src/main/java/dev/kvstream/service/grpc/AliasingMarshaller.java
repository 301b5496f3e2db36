package dev.kvstream.service.grpc;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.MessageLite;
import com.google.protobuf.UnsafeByteOperations;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.IOException;
import java.io.InputStream;

/**
 * Reads a message into one array, which its byte fields then share. A frame or a batch is therefore copied once,
 * where gRPC's own marshaller copies it twice. Whoever keeps such a field keeps the whole array in memory.
 */
public final class AliasingMarshaller<T> implements MethodDescriptor.Marshaller<T> {
    private final MethodDescriptor.PrototypeMarshaller<T> standard;

    /** Takes the marshaller of a generated method. */
    public AliasingMarshaller(MethodDescriptor.Marshaller<T> standard) {
        this.standard = (MethodDescriptor.PrototypeMarshaller<T>) standard;
    }

    @Override
    public InputStream stream(T message) {
        return standard.stream(message);
    }

    @Override
    public T parse(InputStream stream) {
        try {
            byte[] bytes;
            if (stream instanceof KnownLength) {
                bytes = new byte[stream.available()];
                stream.readNBytes(bytes, 0, bytes.length);
            } else {
                bytes = stream.readAllBytes();
            }
            return parse(UnsafeByteOperations.unsafeWrap(bytes));
        } catch (IOException e) {
            throw Status.INTERNAL
                    .withDescription("A message cannot be read")
                    .withCause(e)
                    .asRuntimeException();
        }
    }

    /** The message's byte fields share these bytes. */
    public T parse(ByteString bytes) throws InvalidProtocolBufferException {
        CodedInputStream in = bytes.newCodedInput();
        in.enableAliasing(true);
        MessageLite prototype = (MessageLite) requireNonNull(standard.getMessagePrototype());
        MessageLite message = prototype.getParserForType().parseFrom(in);
        in.checkLastTagWas(0);
        return standard.getMessageClass().cast(message);
    }
}

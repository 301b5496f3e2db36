package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.WireFormat;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Estimates the memory that parsing a message will take, without making its objects. Two bytes of a message can become an
 * object of fifty. Byte fields share the message's array, so only their objects count.
 */
final class DecodedSize {
    private static final int OBJECT_BYTES = 48;

    private DecodedSize() {}

    /** None of the API's request types contains itself, so the recursion is shallow. */
    static long of(Descriptor type, ByteString message) throws IOException {
        return ofFields(type, message.newCodedInput());
    }

    private static long ofFields(Descriptor type, CodedInputStream in) throws IOException {
        long bytes = 0;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            FieldDescriptor field = type.findFieldByNumber(WireFormat.getTagFieldNumber(tag));
            int start = in.getTotalBytesRead();
            if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_LENGTH_DELIMITED) {
                int outerLimit = in.pushLimit(in.readRawVarint32());
                bytes += OBJECT_BYTES + ofContent(field, in);
                in.skipRawBytes(in.getBytesUntilLimit());
                in.popLimit(outerLimit);
            } else {
                in.skipField(tag);
                boolean isGroup = WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_START_GROUP;
                long fields = isGroup ? in.getTotalBytesRead() - start : 1;
                bytes += fields * (field == null || isGroup ? OBJECT_BYTES : Long.BYTES);
            }
        }
        return bytes;
    }

    private static long ofContent(@Nullable FieldDescriptor field, CodedInputStream in) throws IOException {
        if (field == null) {
            return OBJECT_BYTES;
        }
        return switch (field.getJavaType()) {
            case MESSAGE -> ofFields(field.getMessageType(), in);
            case STRING -> in.getBytesUntilLimit();
            case BYTE_STRING -> 0;
            default -> countVarints(in) * Long.BYTES;
        };
    }

    /** The last byte of each varint has its top bit clear. */
    private static long countVarints(CodedInputStream in) throws IOException {
        long count = 0;
        for (int left = in.getBytesUntilLimit(); left > 0; left--) {
            count += in.readRawByte() >= 0 ? 1 : 0;
        }
        return count;
    }
}

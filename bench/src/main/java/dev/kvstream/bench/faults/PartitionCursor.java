package dev.kvstream.bench.faults;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.Base64;
import java.util.zip.CRC32C;

/** A cursor of one partition alone, among the first 128, in the format that docs/formats.md gives. */
record PartitionCursor(int partition, long epoch, long seqno) {
    private static final int VERSION = 1;
    private static final int MAX_BYTES = 32;

    static PartitionCursor decode(String text) throws IOException {
        CodedInputStream fields =
                CodedInputStream.newInstance(Base64.getUrlDecoder().decode(text));
        fields.skipRawBytes(1);
        return new PartitionCursor(fields.readUInt32(), fields.readFixed64(), fields.readUInt64());
    }

    String encode() throws IOException {
        byte[] bytes = new byte[MAX_BYTES];
        CodedOutputStream fields = CodedOutputStream.newInstance(bytes);
        fields.writeRawByte(VERSION);
        fields.writeUInt32NoTag(partition);
        fields.writeFixed64NoTag(epoch);
        fields.writeUInt64NoTag(seqno);
        CRC32C crc = new CRC32C();
        crc.update(bytes, 0, fields.getTotalBytesWritten());
        fields.writeFixed32NoTag((int) crc.getValue());
        return Base64.getUrlEncoder()
                .withoutPadding()
                .encodeToString(Arrays.copyOf(bytes, fields.getTotalBytesWritten()));
    }
}

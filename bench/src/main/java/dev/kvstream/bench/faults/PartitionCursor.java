package dev.kvstream.bench.faults;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.Base64;
import java.util.zip.CRC32C;

/** A cursor of partition 0 alone, in the format that docs/formats.md gives. */
record PartitionCursor(long epoch, long seqno) {
    private static final byte[] VERSION_AND_PARTITION = {1, 0};
    private static final int MAX_BYTES = 32;

    static PartitionCursor decode(String text) throws IOException {
        CodedInputStream fields =
                CodedInputStream.newInstance(Base64.getUrlDecoder().decode(text));
        fields.skipRawBytes(VERSION_AND_PARTITION.length);
        return new PartitionCursor(fields.readFixed64(), fields.readUInt64());
    }

    String encode() throws IOException {
        byte[] bytes = new byte[MAX_BYTES];
        CodedOutputStream fields = CodedOutputStream.newInstance(bytes);
        fields.writeRawBytes(VERSION_AND_PARTITION);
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

package dev.kvstream.service.nativeimage;

import com.oracle.svm.core.annotate.Substitute;
import com.oracle.svm.core.annotate.TargetClass;
import java.util.zip.CRC32C;

/**
 * Makes the JDK's checksum of an array use {@link SoftwareCrc32c}. The JVM has a processor instruction for it, but GraalVM
 * compiles the JDK's table look-ups, and every byte of the log is checksummed at least three times.
 */
@TargetClass(CRC32C.class)
final class Crc32cSubstitution {
    private Crc32cSubstitution() {}

    @Substitute
    @SuppressWarnings("UnusedMethod") // The image builder puts it in the place of the JDK's method.
    private static int updateBytes(int crc, byte[] bytes, int from, int to) {
        return SoftwareCrc32c.update(crc, bytes, from, to);
    }
}

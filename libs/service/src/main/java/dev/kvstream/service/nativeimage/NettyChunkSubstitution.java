package dev.kvstream.service.nativeimage;

import com.oracle.svm.core.annotate.Alias;
import com.oracle.svm.core.annotate.RecomputeFieldValue;
import com.oracle.svm.core.annotate.TargetClass;

/**
 * Makes Netty's adaptive allocator work. Its chunks would keep the offset that their reference count had in the builder's
 * JVM, and every buffer of more than about 16 KiB would then fail as already released.
 */
@TargetClass(className = "io.netty.buffer.AdaptivePoolingAllocator$Chunk")
final class NettyChunkSubstitution {
    @Alias
    @RecomputeFieldValue(kind = RecomputeFieldValue.Kind.FieldOffset, name = "refCnt")
    @SuppressWarnings({"UnusedVariable", "NonFinalStaticField"}) // It stands for Netty's field of that name.
    private static long REFCNT_FIELD_OFFSET;

    private NettyChunkSubstitution() {}
}

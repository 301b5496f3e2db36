package dev.kvstream.replay.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.CacheBlobPart;
import dev.kvstream.api.internal.CacheChunk;
import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CacheReport;
import dev.kvstream.api.internal.CacheTerms;
import dev.kvstream.api.internal.CommitCacheRequest;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.LoadCacheRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.ReadCacheBlobRequest;
import dev.kvstream.api.internal.StoredCache;
import dev.kvstream.service.grpc.Calls;
import io.grpc.Channel;
import java.time.Duration;

/** History's store of one partition's checkpoints. Every call blocks. */
public final class CacheHistoryClient {
    private static final Duration SHORT_DEADLINE = Duration.ofSeconds(5);
    private static final Duration LONG_DEADLINE = Duration.ofSeconds(30);

    private final HistoryGrpc.HistoryStub stub;
    private final int partition;

    public CacheHistoryClient(Channel channel, int partition) {
        this.stub = HistoryGrpc.newStub(channel);
        this.partition = partition;
    }

    CacheTerms report(CacheReport.Builder report) {
        return Calls.await(
                stub.withDeadlineAfter(SHORT_DEADLINE)::reportCache,
                report.setPartition(partition).build());
    }

    StoredCache load() {
        return Calls.await(
                stub.withDeadlineAfter(SHORT_DEADLINE)::loadCache,
                LoadCacheRequest.newBuilder().setPartition(partition).build());
    }

    /** Reads a chunk if the stream is empty, and otherwise that stream's blob in a checkpoint of version 1. */
    ByteString read(String stream, long number) {
        ReadCacheBlobRequest.Builder request = ReadCacheBlobRequest.newBuilder()
                .setPartition(partition)
                .setStream(stream)
                .setNumber(number);
        ByteString blob = ByteString.EMPTY;
        CacheBlobPart part;
        do {
            part = Calls.await(
                    stub.withDeadlineAfter(LONG_DEADLINE)::readCacheBlob,
                    request.setOffset(blob.size()).build());
            blob = blob.concat(part.getBytes());
        } while (part.getMore());
        return blob;
    }

    void putChunk(long number, byte[] bytes) {
        Calls.await(
                stub.withDeadlineAfter(LONG_DEADLINE)::putCacheChunk,
                CacheChunk.newBuilder()
                        .setPartition(partition)
                        .setNumber(number)
                        .setBytes(UnsafeByteOperations.unsafeWrap(bytes))
                        .build());
    }

    PartitionInfo commit(CacheManifest manifest, long replacedGeneration) {
        return Calls.await(
                stub.withDeadlineAfter(LONG_DEADLINE)::commitCache,
                CommitCacheRequest.newBuilder()
                        .setPartition(partition)
                        .setManifest(manifest)
                        .setReplacedGeneration(replacedGeneration)
                        .build());
    }
}

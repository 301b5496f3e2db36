package dev.kvstream.gateway.publish;

import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.grpc.Calls;
import java.time.Duration;
import org.jboss.logging.Logger;

/**
 * Watches a stream's first {@code ack=logged} publish until history has it. From then on the log itself says that a lost ring
 * makes the stream stale. If that very publish is lost, only the gateway that acknowledged it knows, and tells the new owner.
 */
final class EarlyAckWatch {
    private static final Logger LOG = Logger.getLogger(EarlyAckWatch.class);
    private static final Duration LIMIT = Duration.ofDays(1);

    private EarlyAckWatch() {}

    static void start(Backend backend, int partition, String stream, Receipt receipt) {
        var unused = backend.watermark(partition)
                .await(receipt, System.nanoTime() + LIMIT.toNanos())
                .whenComplete((stored, failure) -> {
                    if (failure != null && Failures.codeOf(failure) == ErrorCode.DATA_LOSS) {
                        report(backend, partition, stream);
                    }
                });
    }

    private static void report(Backend backend, int partition, String stream) {
        StreamName name = StreamName.newBuilder().setName(stream).build();
        var unused = Futures.retry(
                        Duration.ofMinutes(5),
                        () -> Backend.from("publisher", Calls.call(backend.publisher(partition)::reportLoss, name)))
                .whenComplete((noted, failure) -> {
                    if (failure != null) {
                        LOG.warnf(
                                "%s has lost a publish, and cannot be marked stale: %s",
                                Names.quote(stream), Failures.describe(failure));
                    }
                });
    }
}

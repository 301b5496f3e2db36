package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.log.archive.AppendReader;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.service.Futures;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/**
 * The appends that history has been sent and has not confirmed. They are kept across failures, since by the next try the
 * ring may no longer have their records. It belongs to the archiver's thread.
 */
final class AppendWindow {
    private static final int MAX_APPENDS = 4;
    private static final int MAX_BYTES = 16 << 20;

    /** While an append is outstanding, a further one leaves only with this many bytes or records. */
    private static final int WORTHWHILE_BYTES = 512 << 10;

    private static final int WORTHWHILE_RECORDS = 1024;
    private static final long LOOK_NANOS = 1_000_000;

    /** History's answer to an append, and the range that the append reported as overwritten, which is usually empty. */
    record Confirmation(PartitionInfo info, long firstSeqno, long overwrittenThrough) {}

    private static final class Outstanding {
        final AppendReader.Append append;
        CompletableFuture<PartitionInfo> answer;

        Outstanding(AppendReader.Append append, CompletableFuture<PartitionInfo> answer) {
            this.append = append;
            this.answer = answer;
        }
    }

    private final HistoryClient history;
    private final AppendReader reader;
    private final Deque<Outstanding> outstanding = new ArrayDeque<>();
    private long bytes;

    AppendWindow(HistoryClient history, HashKey hashKey) {
        this.history = history;
        this.reader = new AppendReader(new TokenHasher(hashKey)::hash);
    }

    boolean isEmpty() {
        return outstanding.isEmpty();
    }

    /** Forgets the outstanding appends. */
    void clear() {
        outstanding.clear();
        bytes = 0;
    }

    /** Call when there is nothing to archive. */
    void freeBuffers() {
        reader.freeBuffers();
    }

    /** Sends again what has failed, and then the records after history's head, as far as the window has room. */
    void fill(LogView view, long archivedSeqno) {
        if (!outstanding.isEmpty() && outstanding.element().answer.isCompletedExceptionally()) {
            outstanding.forEach(each -> each.answer = history.append(each.append.request()));
        }
        if (outstanding.isEmpty() && archivedSeqno < view.catchUp()) {
            send(read(view, archivedSeqno + 1));
        }
        sendMore(view);
    }

    /** Blocks until history has answered the oldest append, and throws if that failed. More may leave meanwhile. */
    Confirmation awaitOldest(LogView view) {
        Outstanding oldest = outstanding.element();
        Thread archiver = Thread.currentThread();
        var unused = oldest.answer.whenComplete((info, failure) -> LockSupport.unpark(archiver));
        while (!oldest.answer.isDone()) {
            LockSupport.parkNanos(LOOK_NANOS);
            sendMore(view);
            history.checkDeadlines();
        }
        PartitionInfo info = Futures.await(oldest.answer);
        AppendReader.Append append = outstanding.remove().append;
        bytes -= append.frames().length();
        reader.recycle(append);
        return new Confirmation(
                info, append.request().getFirstSeqno(), append.request().getOverwrittenThrough());
    }

    private void sendMore(LogView view) {
        while (!outstanding.isEmpty()
                && outstanding.size() < MAX_APPENDS
                && bytes < MAX_BYTES
                && !outstanding.getLast().answer.isCompletedExceptionally()
                && isWorthwhile(view, outstanding.getLast().append.lastSeqno())) {
            send(read(view, outstanding.getLast().append.lastSeqno() + 1));
        }
    }

    private static boolean isWorthwhile(LogView view, long sentSeqno) {
        long head = view.catchUp();
        RecordReader records = new RecordReader(view.ring());
        long unsentBytes = 0;
        for (long seqno = sentSeqno + 1; seqno <= head; seqno++) {
            unsentBytes += records.moveTo(seqno) ? records.descriptor().length() : 0;
            if (unsentBytes >= WORTHWHILE_BYTES || seqno - sentSeqno >= WORTHWHILE_RECORDS) {
                return true;
            }
        }
        return false;
    }

    private AppendReader.Append read(LogView view, long firstSeqno) {
        return reader.read(
                view.ring(),
                firstSeqno,
                view.catchUp(),
                streams -> view.inspect(state -> AppendReader.retentionOf(streams, state)));
    }

    private void send(AppendReader.Append append) {
        outstanding.add(new Outstanding(append, history.append(append.request())));
        bytes += append.frames().length();
    }
}

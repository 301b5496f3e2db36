package dev.kvstream.replay.push;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.log.frame.Frame;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.zmq.unicast.SubscriberConnection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.agrona.collections.LongArrayQueue;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one connection of a router in step with the topics that it subscribes to. It pushes the state of one topic at a
 * time, in turns with the live batches of the topics that are done. It does no I/O of its own, and is for one thread.
 */
public final class RouterSession {
    public static final int MAX_BACKLOG = 65_536;

    /** Past this many queued batches in the partition, a router may have only {@link #ASSURED_BACKLOG} of them. */
    private static final int MAX_TOTAL_BACKLOG = 1 << 20;

    private static final int ASSURED_BACKLOG = 256;
    private static final int BYTES_PER_TURN = 256 << 10;
    private static final long RETRY_MICROS = TimeUnit.MILLISECONDS.toMicros(200);

    /** A router that takes nothing for this long gives up its snapshot, which holds disk space. */
    private static final long STALL_MICROS = TimeUnit.MINUTES.toMicros(1);

    @SuppressWarnings("ArrayRecordComponent")
    private record Message(byte[] topic, byte[] payload) {}

    private final SubscriberConnection router;
    private final PushContext context;
    private final PushTotals totals;
    private final Consumer<PushTopic> onEnded;
    private final Map<String, TopicProgress> topics = new HashMap<>();
    private final Set<TopicProgress> waiting = new LinkedHashSet<>();

    /** The live topics that have a backlog, in the order of their turns. */
    private final Set<TopicProgress> ready = new LinkedHashSet<>();

    private @Nullable StatePush push;
    private @Nullable Message unsent;
    private @Nullable String stateError;
    private long sequence;
    private long progressMicros;
    private long retryMicros;
    private int backlog;
    private boolean liveTurn;
    private long pushes;
    private long overruns;

    /** The callback is given each ended topic once its clears have been sent, for {@link #restartEmptiedBy}. */
    public RouterSession(
            SubscriberConnection router, PushContext context, PushTotals totals, Consumer<PushTopic> onEnded) {
        this.onEnded = onEnded;
        this.router = router;
        this.context = context;
        this.totals = totals;
        this.sequence = totals.firstSequence(context.nowMicros());
    }

    /**
     * Call with the output's topics at first, and whenever they or the router's subscriptions change. An ended topic that
     * leaves the plan is not cleared any more, because another partition may carry it now.
     */
    public void follow(Map<String, PushTopic> planned) {
        for (TopicProgress progress : List.copyOf(topics.values())) {
            boolean unplanned = !planned.containsKey(progress.topic.name());
            boolean owesClear = progress.endedWithoutRecord && progress.phase != TopicProgress.Phase.LIVE;
            if (!router.wants(progress.name) || (unplanned && progress.topic.hasEnded() && !owesClear)) {
                stop(progress);
                topics.remove(progress.topic.name());
            } else if (unplanned) {
                change(progress, progress.topic.ended());
                progress.endedWithoutRecord = true;
            }
        }
        for (PushTopic topic : planned.values()) {
            TopicProgress known = topics.get(topic.name());
            if (known != null) {
                change(known, topic);
            } else if (context.nowMicros() <= topic.untilMicros()
                    && router.wants(topic.name().getBytes(UTF_8))) {
                TopicProgress added = new TopicProgress(topic);
                topics.put(topic.name(), added);
                waiting.add(added);
            }
        }
    }

    /** Call when the output is removed. The router is sent a clear for each topic, since its blocks would never be removed. */
    public void endAll() {
        topics.values().forEach(progress -> change(progress, progress.topic.ended()));
    }

    /** Call for each batch of the topic's streams, in the log's order. */
    public void onBatch(String topic, long seqno) {
        TopicProgress progress = topics.get(topic);
        if (progress == null || progress.phase == TopicProgress.Phase.WAITING) {
            return;
        }
        progress.backlog.addLong(seqno);
        backlog++;
        totals.queuedBatches++;
        if (progress.phase == TopicProgress.Phase.LIVE) {
            ready.add(progress);
        }
        if (backlog > MAX_BACKLOG || (backlog > ASSURED_BACKLOG && totals.queuedBatches > MAX_TOTAL_BACKLOG)) {
            overrun(Collections.max(topics.values(), Comparator.comparingInt(other -> other.backlog.size())));
        }
    }

    /** Call for a batch that clears a rank. A stream that ends names its ranks only in that way. */
    public void onClear(String topic, long rank, EventFormat format) {
        TopicProgress progress = topics.get(topic);
        if (progress != null) {
            progress.noteRank(rank, format);
        }
    }

    /** Call when some batches may not have been given to {@link #onBatch}, or when the log has lost some that were. */
    public void restartAll() {
        topics.values().stream().filter(progress -> !progress.topic.hasEnded()).forEach(this::restart);
    }

    /** Call once the router may have been sent the clear of an ended topic, on this connection or on another. */
    public void restartEmptiedBy(PushTopic ended) {
        topics.values().stream()
                .filter(progress -> !progress.topic.hasEnded()
                        && progress.topic.clearScope().equals(ended.clearScope()))
                .forEach(this::restart);
    }

    /** Sends what the router has room for, up to a turn's worth. Call it again after any message was sent, and often. */
    public void send() {
        long now = context.nowMicros();
        int bytes = 0;
        while (bytes < BYTES_PER_TURN && context.isCurrent()) {
            Message message = unsent != null ? unsent : nextMessage(now);
            if (message == null || router.trySend(message.topic(), sequence, message.payload())) {
                unsent = null;
                progressMicros = now;
            } else {
                unsent = message;
            }
            if (message == null || unsent != null) {
                break;
            }
            totals.noteSent(sequence++);
            bytes += message.payload().length;
        }
        if (push != null && now - progressMicros > STALL_MICROS) {
            restart(push.progress);
        }
    }

    /** The topics whose clear and state have not been sent in full. */
    public int pendingTopics() {
        return waiting.size() + (push == null ? 0 : 1);
    }

    public boolean hasSentAll() {
        return unsent == null && pendingTopics() == 0 && backlog == 0;
    }

    /** Why the last state could not be read; null once one has been. */
    public @Nullable String stateError() {
        return stateError;
    }

    public long pushes() {
        return pushes;
    }

    public long overruns() {
        return overruns;
    }

    public void close() {
        topics.values().forEach(this::stop);
        topics.clear();
    }

    private @Nullable Message nextMessage(long now) {
        liveTurn = !liveTurn;
        Message message = liveTurn ? nextLive() : null;
        message = message != null ? message : nextOfState(now);
        message = message != null ? message : nextLive();
        // The last look at the live batches may have restarted a topic.
        return message != null ? message : nextOfState(now);
    }

    private @Nullable Message nextLive() {
        while (!ready.isEmpty()) {
            TopicProgress progress = ready.iterator().next();
            ready.remove(progress);
            long seqno = progress.backlog.pollLong();
            backlog--;
            totals.queuedBatches--;
            if (!progress.backlog.isEmpty()) {
                ready.add(progress);
            }
            if (seqno <= progress.stateSeqno) {
                continue;
            }
            Frame batch = context.batchAt(seqno);
            if (batch == null) {
                overrun(progress);
            } else if (batch.clears() || batch.tokensWithheld()) {
                // A router's clear can empty more than the engine's did: other ranks, or the offload tiers.
                // A batch that a standby copied from history may lack tokens, and the state leaves such stores out.
                restart(progress);
            } else {
                return new Message(progress.name, PushPayloads.ofRecord(progress.topic.format(), batch));
            }
        }
        return null;
    }

    private @Nullable Message nextOfState(long now) {
        while (push != null || (!waiting.isEmpty() && now >= retryMicros)) {
            StatePush current = push != null ? push : new StatePush(takeWaiting(), context, this::send);
            push = current;
            byte[] payload = current.poll();
            if (payload != null) {
                stateError = null;
                return new Message(current.progress.name, payload);
            }
            if (current.failure() != null) {
                stateError = current.failure();
                retryMicros = now + RETRY_MICROS;
                restart(current.progress);
            } else if (current.isDone()) {
                finish(current);
            } else {
                return null;
            }
        }
        return null;
    }

    /** Ended topics go first, since a live one that their clears empty would have to be pushed again. */
    private TopicProgress takeWaiting() {
        TopicProgress next = waiting.stream()
                .filter(progress -> progress.topic.hasEnded())
                .findFirst()
                .orElse(waiting.iterator().next());
        waiting.remove(next);
        return next;
    }

    private void finish(StatePush current) {
        endPush();
        if (current.progress.topic.hasEnded()) {
            onEnded.accept(current.progress.topic);
        }
        current.progress.phase = TopicProgress.Phase.LIVE;
        if (!current.progress.backlog.isEmpty()) {
            ready.add(current.progress);
        }
        pushes++;
        totals.pushes.increment();
    }

    private void change(TopicProgress progress, PushTopic topic) {
        boolean same = progress.topic.carriesSameAs(topic);
        progress.topic = topic;
        progress.endedWithoutRecord = false;
        if (!same) {
            restart(progress);
        }
    }

    private void overrun(TopicProgress progress) {
        overruns++;
        totals.overruns.increment();
        restart(progress);
    }

    /** A topic that is waiting already keeps its place. */
    private void restart(TopicProgress progress) {
        if (progress.phase != TopicProgress.Phase.WAITING) {
            stop(progress);
            waiting.add(progress);
        }
    }

    private void stop(TopicProgress progress) {
        if (push != null && push.progress.equals(progress)) {
            endPush();
        }
        backlog -= progress.backlog.size();
        totals.queuedBatches -= progress.backlog.size();
        progress.backlog = new LongArrayQueue();
        progress.phase = TopicProgress.Phase.WAITING;
        waiting.remove(progress);
        ready.remove(progress);
    }

    private void endPush() {
        if (push != null) {
            push.close();
        }
        push = null;
    }
}

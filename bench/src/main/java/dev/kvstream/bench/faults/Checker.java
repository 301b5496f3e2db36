package dev.kvstream.bench.faults;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Holds one consumer's record against the promise: every acknowledged event, in order, once, or a notice that is allowed. */
final class Checker {
    /** The engine's numbers between these two never came. */
    private record Hole(long before, long after) {
        boolean holds(Hole other) {
            return before <= other.before && other.after <= after;
        }
    }

    private final Transcript transcript;
    private final Set<String> allowedReasons;
    private final List<String> violations = new ArrayList<>();
    private final Map<String, NavigableMap<Long, Long>> positionsByNumber = new HashMap<>();
    private final List<Seen.Notice> losses = new ArrayList<>();
    private final List<Hole> silentHoles = new ArrayList<>();
    private final List<Hole> sourceGaps = new ArrayList<>();
    private boolean inSourceGap;

    /** The streams whose next events follow a notice. */
    private final Set<String> warned = new HashSet<>();

    /** A reset for a lost ring covers all up to the new epoch, which the next event shows. */
    private Seen.@Nullable Notice openLoss;

    Checker(Transcript transcript, Set<String> allowedReasons) {
        this.transcript = transcript;
        this.allowedReasons = allowedReasons;
        for (Seen seen : transcript.entries()) {
            if (seen instanceof Seen.Event event) {
                take(event);
            } else {
                take((Seen.Notice) seen);
            }
        }
    }

    /** What is wrong. A loss is allowed only if a reader of the whole log afterwards is told of it too. */
    List<String> violations(List<Acknowledged> acknowledged, Checker wholeLog) {
        List<String> all = new ArrayList<>(violations);
        for (Hole hole : silentHoles) {
            // What never reached the log took none of the stream's sequences, so ZMQ cannot show it.
            if (transcript.promise != Transcript.Promise.ONCE_BY_SEQUENCE
                    || wholeLog.sourceGaps.stream().noneMatch(gap -> gap.holds(hole))) {
                all.add("the engine's number " + hole.after() + " came straight after " + hole.before());
            }
        }
        for (Acknowledged event : acknowledged) {
            if (transcript.streams.contains(event.stream())
                    && !eventsOf(event.stream()).containsKey(event.number())) {
                boolean told = wasToldOf(
                        transcript.promise == Transcript.Promise.ONCE_BY_SEQUENCE ? event.sequence() : event.seqno());
                if (event.stored() || !told || !wholeLog.wasToldOf(event.seqno())) {
                    all.add(event + " is missing" + (told ? ", in a gap that is not allowed" : ", without a notice"));
                }
            }
        }
        return all.stream().map(violation -> transcript.name + ": " + violation).toList();
    }

    private void take(Seen.Notice notice) {
        if (!allowedReasons.contains(notice.reason())) {
            violations.add("no fault accounts for " + notice);
        }
        if (notice.reason().startsWith("source")) {
            warned.add(Publishers.ENGINE);
            inSourceGap |= !notice.reset();
            return;
        }
        warned.addAll(transcript.streams);
        losses.add(notice);
        if (notice.reset()) {
            positionsByNumber
                    .values()
                    .forEach(events -> events.values().removeIf(position -> position >= notice.first()));
            openLoss = notice;
        } else if (transcript.promise == Transcript.Promise.AT_LEAST_ONCE
                && notice.reason().equals("ring_lost")) {
            // A subscriber resumes from its last acknowledgement, so it is told by a gap that later records it saw were
            // lost.
            positionsByNumber.values().forEach(events -> events.values().removeIf(notice::covers));
        }
    }

    private void take(Seen.Event event) {
        if (openLoss != null) {
            losses.add(new Seen.Notice(true, openLoss.reason(), openLoss.first(), event.position() - 1));
            openLoss = null;
        }
        NavigableMap<Long, Long> events = eventsOf(event.stream());
        boolean afterNotice = warned.remove(event.stream());
        if (afterNotice && transcript.promise == Transcript.Promise.ONCE_BY_SEQUENCE) {
            // ZMQ has no reset: what was seen and then lost with the ring comes again after a jump.
            events.tailMap(event.number(), true).clear();
        }
        long previous = events.isEmpty() ? -1 : events.lastKey();
        boolean repeated = Objects.equals(events.put(event.number(), event.position()), event.position());
        if (event.number() <= previous && !(repeated && transcript.promise == Transcript.Promise.AT_LEAST_ONCE)) {
            violations.add(event + " came after number " + previous);
        }
        // An engine is told of nothing, so all that it sent counts.
        if (event.stream().equals(Publishers.ENGINE)) {
            Hole hole = new Hole(previous, event.number());
            if (inSourceGap) {
                sourceGaps.add(hole);
            } else if (event.number() > previous + 1 && !afterNotice) {
                silentHoles.add(hole);
            }
            inSourceGap = false;
        }
    }

    private boolean wasToldOf(long position) {
        return losses.stream().anyMatch(loss -> loss.covers(position));
    }

    private NavigableMap<Long, Long> eventsOf(String stream) {
        return positionsByNumber.computeIfAbsent(stream, name -> new TreeMap<>());
    }
}

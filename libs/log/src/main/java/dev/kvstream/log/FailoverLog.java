package dev.kvstream.log;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.Position;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** A partition's epochs, oldest first. It says whether a position from an earlier one is still on the log. */
public record FailoverLog(List<Epoch> epochs) {
    public FailoverLog {
        epochs = List.copyOf(epochs);
    }

    public static String format(long epochId) {
        return HexFormat.of().toHexDigits(epochId);
    }

    public Epoch current() {
        return epochs.get(epochs.size() - 1);
    }

    public Optional<Epoch> find(long id) {
        return epochs.stream().filter(epoch -> epoch.getId() == id).findFirst();
    }

    /** The position just after that seqno. An epoch's own start is the seqno before its first record. */
    public Position positionAt(long seqno) {
        Epoch owner = epochs.get(0);
        for (Epoch epoch : epochs) {
            if (epoch.getFirstSeqno() - 1 <= seqno) {
                owner = epoch;
            }
        }
        return Position.newBuilder().setEpoch(owner.getId()).setSeqno(seqno).build();
    }

    /** Whether a position is on the log, whose head is given: in a known epoch, and not among records that were lost. */
    public boolean contains(Position position, long headSeqno) {
        return find(position.getEpoch())
                .filter(epoch -> position.getSeqno() <= (epoch.hasLastSeqno() ? epoch.getLastSeqno() : headSeqno))
                .isPresent();
    }

    /** Where an epoch ends, given the log's head; 0 for one that is not known. */
    public long lastSeqnoOf(long id, long headSeqno) {
        return find(id).map(epoch -> epoch.hasLastSeqno() ? epoch.getLastSeqno() : headSeqno)
                .orElse(0L);
    }

    /** The epoch that begins just after that seqno. */
    public Optional<Epoch> startingAfter(long seqno) {
        return epochs.stream()
                .filter(epoch -> epoch.getFirstSeqno() == seqno + 1)
                .findFirst();
    }

    /** The start of the epoch after a closed one. */
    public Position startAfter(Epoch closed) {
        return positionAt(epochs.get(epochs.indexOf(closed) + 1).getFirstSeqno() - 1);
    }
}

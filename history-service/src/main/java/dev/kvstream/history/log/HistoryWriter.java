package dev.kvstream.history.log;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PartitionLease;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;

/** The rules for writing a partition's history: epochs fence one another, and the head moves only over what is stored. */
public final class HistoryWriter {
    /** Far more than the life of any record could see, since the ranges between epochs are known from this list. */
    private static final int MAX_EPOCHS = 256;

    /** The blob that is the copy of the publisher's checkpoint. */
    static final String STATE = "state";

    private final HistoryStore store;
    private final Heads heads;
    private final Leases leases;
    private final Catalog catalog;
    private final SystemEventConsumer systemEvents;
    private final LongAdder appended = new LongAdder();

    public HistoryWriter(HistoryStore store) {
        this.store = store;
        this.heads = new Heads(store);
        this.leases = new Leases(store);
        this.catalog = new Catalog(store);
        this.systemEvents = new SystemEventConsumer(store);
    }

    public long refusedSystemEvents() {
        return systemEvents.refused();
    }

    public long appendedRecords() {
        return appended.sum();
    }

    /** Only the holder of the lease may open an epoch. */
    public PartitionInfo openEpoch(OpenEpochRequest request) {
        PartitionInfo result = heads.update(request.getPartition(), info -> {
            PartitionLease lease = leases.requireHolder(request.getPartition(), request.getHolder());
            if (info.getEpochsList().stream().anyMatch(epoch -> epoch.getId() == request.getEpoch())) {
                return withCapacity(info, request.getEpoch(), request.getRingCapacity());
            }
            PartitionInfo.Builder opened = info.toBuilder();
            if (info.getEpochsCount() > 0) {
                Epoch.Builder closed =
                        opened.getEpochsBuilder(info.getEpochsCount() - 1).setLastSeqno(info.getHeadSeqno());
                long reached = Math.max(request.getReachedSeqno(), lease.getReachedSeqno());
                opened.setHeadSeqno(Math.max(info.getHeadSeqno(), reached) + closed.getRingCapacity());
            }
            // An owner from before leases has not noted which streams acknowledge early.
            opened.addEpochsBuilder()
                    .setId(request.getEpoch())
                    .setFirstSeqno(opened.getHeadSeqno() + 1)
                    .setRingCapacity(request.getRingCapacity())
                    .setTracksEarlyAcks(lease.getReported());
            return (opened.getEpochsCount() > MAX_EPOCHS ? opened.removeEpochs(0) : opened).build();
        });
        // Reads pass over such records, but searches by time would find them.
        new StoredRecords(store, request.getPartition())
                .deleteSuperseded(requireCurrent(result, request.getEpoch()).getFirstSeqno());
        return result;
    }

    public PartitionInfo attach(AttachRequest request) {
        if (request.getEpochsCount() == 0) {
            throw new RefusedException(ErrorCode.INVALID_ARGUMENT, "epochs: must not be empty");
        }
        Epoch current = request.getEpochs(request.getEpochsCount() - 1);
        return heads.update(request.getPartition(), info -> {
            if (info.getEpochsCount() > 0) {
                return withCapacity(info, current.getId(), current.getRingCapacity());
            }
            if (request.getEpochs(0).getFirstSeqno() <= info.getHeadSeqno()) {
                throw new RefusedException(
                        ErrorCode.FAILED_PRECONDITION,
                        "the ring is fenced: its seqnos are those of the events that history migrated. Stop the publisher, and delete its ring");
            }
            return info.toBuilder().addAllEpochs(request.getEpochsList()).build();
        });
    }

    /** The first half of an append. The records are durable on return, but no reader sees them before the commit. */
    public StagedAppend stage(AppendRequest request) {
        return stage(request, heads.get(request.getPartition()));
    }

    /** As {@link #stage(AppendRequest)}, given a recent head. The commit finds out if that no longer holds. */
    StagedAppend stage(AppendRequest request, PartitionInfo recent) {
        Epoch epoch = requireCurrent(recent, request.getEpoch());
        List<Frame> fresh = StagedAppend.after(recent.getHeadSeqno(), ByteStrings.framesOf(request.getFrames()));
        new StoredRecords(store, request.getPartition()).put(epoch.getFirstSeqno(), fresh, request.getRetentionMap());
        return new StagedAppend(request, fresh);
    }

    /** Moves the head over consecutive appends of one partition. If another change comes between, no record is stored again. */
    public PartitionInfo commit(List<StagedAppend> appends) {
        int partition = appends.get(0).request().getPartition();
        List<Frame> fresh = new ArrayList<>();
        PartitionInfo result = heads.update(partition, info -> {
            fresh.clear();
            PartitionInfo next = info;
            for (StagedAppend append : appends) {
                next = advance(next, append, fresh);
            }
            catalog.note(partition, fresh);
            systemEvents.consume(partition, fresh);
            return next;
        });
        appended.add(fresh.size());
        return result;
    }

    public PartitionInfo saveState(SaveStateRequest request) {
        PartitionInfo result = heads.update(request.getPartition(), info -> {
            requireCurrent(info, request.getEpoch());
            if (request.getSeqno() > info.getHeadSeqno()) {
                throw new RefusedException(
                        ErrorCode.ABORTED,
                        "the state at " + request.getSeqno() + " is ahead of the head, " + info.getHeadSeqno());
            }
            if (request.getSeqno() <= info.getStateSeqno()) {
                return info;
            }
            if (lastLostSeqno(info) > info.getStateSeqno()) {
                PartitionCheckpoint state = Messages.checkpoint(request.getState());
                catalog.reconcile(request.getPartition(), state);
                systemEvents.reconcile(request.getPartition(), state);
            }
            store.putBlob(request.getPartition(), STATE, request.getSeqno(), request.getState());
            return info.toBuilder().setStateSeqno(request.getSeqno()).build();
        });
        store.deleteBlobsBefore(request.getPartition(), STATE, result.getStateSeqno());
        return result;
    }

    /** The head after one more append. The records that it passes are added to the list. */
    private PartitionInfo advance(PartitionInfo info, StagedAppend append, List<Frame> passed) {
        AppendRequest request = append.request();
        requireCurrent(info, request.getEpoch());
        if (request.getFirstSeqno() > info.getHeadSeqno() + 1) {
            throw new RefusedException(
                    ErrorCode.ABORTED,
                    "the append from " + request.getFirstSeqno() + " does not follow " + info.getHeadSeqno());
        }
        PartitionInfo.Builder next = info.toBuilder();
        if (request.getOverwrittenThrough() > info.getHeadSeqno()) {
            next.setLastOverwrite(overwrite(request.getPartition(), info, request.getOverwrittenThrough()))
                    .setHeadSeqno(request.getOverwrittenThrough());
        }
        for (Frame record : StagedAppend.after(next.getHeadSeqno(), append.frames())) {
            if (record.seqno() != next.getHeadSeqno() + 1) {
                throw new RefusedException(
                        ErrorCode.ABORTED, "record " + record.seqno() + " does not follow " + next.getHeadSeqno());
            }
            next.setHeadSeqno(record.seqno());
            passed.add(record);
        }
        return next.build();
    }

    /** An append that was cut off may have noted records that were then lost, so a new epoch counts too. */
    private static long lastLostSeqno(PartitionInfo info) {
        int epochs = info.getEpochsCount();
        long beforeEpoch = epochs > 1 ? info.getEpochs(epochs - 1).getFirstSeqno() - 1 : 0;
        return Math.max(beforeEpoch, info.getLastOverwrite().getLastSeqno());
    }

    /** The newest gap lives in the head, and so is committed with it. The one before is a fact by now, and moves out. */
    private Gap overwrite(int partition, PartitionInfo info, long throughSeqno) {
        Gap previous = info.getLastOverwrite();
        if (info.hasLastOverwrite() && previous.getLastSeqno() == info.getHeadSeqno()) {
            return previous.toBuilder().setLastSeqno(throughSeqno).build();
        }
        if (info.hasLastOverwrite()) {
            store.putGap(partition, previous);
        }
        return Gap.newBuilder()
                .setReason(GapReason.GAP_REASON_OVERWRITTEN)
                .setFirstSeqno(info.getHeadSeqno() + 1)
                .setLastSeqno(throughSeqno)
                .build();
    }

    /** A ring can be enlarged within its epoch, and the next epoch must start beyond all that it may have held. */
    private static PartitionInfo withCapacity(PartitionInfo info, long epochId, long ringCapacity) {
        Epoch current = requireCurrent(info, epochId);
        Epoch.Builder enlarged = current.toBuilder().setRingCapacity(Math.max(ringCapacity, current.getRingCapacity()));
        return info.toBuilder().setEpochs(info.getEpochsCount() - 1, enlarged).build();
    }

    private static Epoch requireCurrent(PartitionInfo info, long epochId) {
        if (info.getEpochsCount() == 0) {
            throw new RefusedException(ErrorCode.ABORTED, "history does not know the partition: attach first");
        }
        Epoch current = info.getEpochs(info.getEpochsCount() - 1);
        if (current.getId() != epochId) {
            throw new RefusedException(
                    ErrorCode.FAILED_PRECONDITION,
                    "epoch " + HexFormat.of().toHexDigits(epochId) + " is fenced: history's current epoch is "
                            + HexFormat.of().toHexDigits(current.getId()));
        }
        return current;
    }
}

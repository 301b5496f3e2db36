package dev.kvstream.log.state;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.EngineAddress;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.IdempotencyEntry;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.SourceDoubt;
import dev.kvstream.api.internal.SourceGap;
import dev.kvstream.api.internal.SpreadStream;
import dev.kvstream.api.internal.StreamCheckpoint;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.StreamDrop;
import dev.kvstream.api.internal.Tombstone;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The fold of a partition's log: its streams, their settings and numbers, and its idempotency keys. The publisher and
 * the replay service each keep one, by the same rules. It is for one thread at a time.
 */
public final class PartitionState {
    private static final int MAX_TOMBSTONES = 16_384;

    private final NavigableMap<String, StreamCheckpoint.Builder> streams = new TreeMap<>();
    private final Map<String, Tombstone> tombstones = new LinkedHashMap<>();
    private final IdempotencyKeys keys = new IdempotencyKeys();
    private final ScopeDirectory scopes;
    private final Map<String, SpreadStream> spreadCopies = new TreeMap<>();
    private final EndedTopics endedTopics;
    private FailoverLog epochs;
    private long seqno;
    private long timeNanos;
    private long overwrittenThrough;
    private long definitionsSeqno;

    private long manifestSeqno;

    public PartitionState(PartitionCheckpoint checkpoint) {
        epochs = new FailoverLog(checkpoint.getEpochsList());
        seqno = checkpoint.getSeqno();
        definitionsSeqno = seqno;
        timeNanos = checkpoint.getTimeNanos();
        overwrittenThrough = checkpoint.getOverwrittenThrough();
        scopes = new ScopeDirectory(
                checkpoint.hasManifest() ? checkpoint.getManifest() : Manifests.DEFAULT,
                checkpoint.getDroppedScopesList());
        manifestSeqno = checkpoint.getManifestSeqno();

        checkpoint.getStreamsList().forEach(stream -> streams.put(stream.getName(), stream.toBuilder()));
        checkpoint.getTombstonesList().forEach(tombstone -> tombstones.put(tombstone.getName(), tombstone));
        checkpoint.getIdempotencyKeysList().forEach(keys::add);
        endedTopics = new EndedTopics(checkpoint.getEndedTopicsList());
        checkpoint.getSpreadStreamsList().forEach(this::copy);
    }

    public PartitionCheckpoint checkpoint() {
        return snapshot().get();
    }

    /** The state as it is now, for any thread to turn into a checkpoint later. Taking it does not copy the keys. */
    public Supplier<PartitionCheckpoint> snapshot() {
        PartitionCheckpoint.Builder checkpoint = PartitionCheckpoint.newBuilder()
                .setSeqno(seqno)
                .setTimeNanos(timeNanos)
                .setOverwrittenThrough(overwrittenThrough)
                .setManifest(manifest())
                .setManifestSeqno(manifestSeqno)
                .addAllDroppedScopes(scopes.dropped())
                .addAllEpochs(epochs.epochs())
                .addAllSpreadStreams(spreadCopies.values())
                .addAllEndedTopics(endedTopics.all())
                .addAllTombstones(tombstones.values());
        streams.values().forEach(checkpoint::addStreams);
        Supplier<List<IdempotencyEntry>> keysNow = keys.snapshot();
        return () -> checkpoint.clone().addAllIdempotencyKeys(keysNow.get()).build();
    }

    /** The last record that has been folded in. */
    public long seqno() {
        return seqno;
    }

    public long timeNanos() {
        return timeNanos;
    }

    public long overwrittenThrough() {
        return overwrittenThrough;
    }

    /** It changes whenever the set of streams, or their settings, may have. */
    public long definitionsSeqno() {
        return definitionsSeqno;
    }

    public FailoverLog epochs() {
        return epochs;
    }

    /** As the system events so far leave it, which may be in mid-change. */
    public Manifest manifest() {
        return scopes.manifest();
    }

    /** The last system event; 0 if there has been none. */
    public long manifestSeqno() {
        return manifestSeqno;
    }

    public ScopeDirectory scopes() {
        return scopes;
    }

    public IdempotencyKeys keys() {
        return keys;
    }

    /** A live view of a stream, which changes as records are applied. */
    public @Nullable StreamCheckpointOrBuilder stream(String name) {
        return streams.get(name);
    }

    /** The default instance for a name that is neither a stream here nor one of the {@link #spreadCopies}. */
    public StreamDefinition definitionOf(String name) {
        StreamCheckpoint.Builder stream = streams.get(name);
        return stream != null
                ? stream.getDefinition()
                : spreadCopies
                        .getOrDefault(name, SpreadStream.getDefaultInstance())
                        .getDefinition();
    }

    /** Other partitions' streams whose sources this partition shares, by name. */
    public Map<String, SpreadStream> spreadCopies() {
        return Collections.unmodifiableMap(spreadCopies);
    }

    public EndedTopics endedTopics() {
        return endedTopics;
    }

    /** By name. */
    public Collection<StreamCheckpointOrBuilder> streams() {
        return Collections.unmodifiableCollection(streams.values());
    }

    /** Those whose names start with the prefix. */
    public Collection<StreamCheckpointOrBuilder> streamsUnder(String prefix) {
        return Collections.unmodifiableCollection(
                streams.subMap(prefix, prefix + Character.MAX_VALUE).values());
    }

    /** Whether a consumer may ask for it: it exists, or was retired with its records left readable. */
    public boolean isReadable(String name) {
        Tombstone tombstone = tombstones.get(name);
        return streams.containsKey(name) || (tombstone != null && !tombstone.getDropped());
    }

    /** The number for the name's next batch. A name that returns goes on where it stopped. */
    public long nextSequence(String name) {
        StreamCheckpoint.Builder stream = streams.get(name);
        return stream != null ? stream.getNextSequence() : tombstone(name).getNextSequence();
    }

    /** The name's records up to here belong to a stream that was dropped. */
    public long hiddenThrough(String name) {
        StreamCheckpoint.Builder stream = streams.get(name);
        return stream != null ? stream.getHiddenThrough() : tombstone(name).getHiddenThrough();
    }

    /** The full name of the collection that the name is in, or was in when it ended, or else would start in. */
    public String collectionOf(String name) {
        StreamCheckpoint.Builder stream = streams.get(name);
        return Tenants.fullName(
                stream != null || spreadCopies.containsKey(name)
                        ? definitionOf(name).getSettings().getCollection()
                        : tombstone(name).getCollection());
    }

    /**
     * The collection that the name's record at that seqno belongs to, as far as the name alone tells. It is {@link
     * Tenants#UNKNOWN_COLLECTION} if the name has been forgotten, or has come to its scope since.
     */
    public String collectionAt(String name, long recordSeqno) {
        return manifestSeqno == 0 || recordSeqno >= scopeSince(name) ? collectionOf(name) : Tenants.UNKNOWN_COLLECTION;
    }

    /** The record with which the name came to its scope. It is the highest long for a name that is not known. */
    public long scopeSince(String name) {
        StreamCheckpoint.Builder stream = streams.get(name);
        if (stream != null) {
            return stream.getScopeSince();
        }
        return tombstones.containsKey(name) ? tombstone(name).getScopeSince() : Long.MAX_VALUE;
    }

    /** The id of the scope of {@link #collectionOf}, or {@link Frame#NO_SCOPE} while the manifest lacks that scope. */
    public long scopeIdOf(String name) {
        StreamCheckpoint.Builder stream = streams.get(name);
        return stream != null ? StreamScopes.idOf(stream, scopes) : StreamScopes.idOf(tombstone(name), scopes);
    }

    /** Whether the name's last stream was deleted. */
    public boolean wasDropped(String name) {
        return tombstone(name).getDropped();
    }

    /** The streams, and the retired ones that are still readable, of a collection. */
    public List<String> readableIn(String collection) {
        return Stream.concat(streams.keySet().stream(), tombstones.keySet().stream())
                .filter(name -> isReadable(name) && collectionOf(name).equals(collection))
                .toList();
    }

    /** Whether the name is that of a retired stream which had been told to hash its tokens itself. */
    public boolean retiredWithTokensHashed(String name) {
        return tombstone(name).getOwnTokensHashed();
    }

    /** Whether the name is that of an ended stream which had been put in another scope while its parent was in this one. */
    public boolean endedOutsideParentScope(String name, String parentScope) {
        return tombstone(name).getParentScope().equals(parentScope);
    }

    public boolean wentWithItsCollection(String name) {
        return tombstone(name).getWithCollection();
    }

    /** As {@link #apply}, for a fold that answers no publishes and so needs neither their keys nor any batch's bytes. */
    public void observe(Frame record) {
        if (record.type() == RecordType.IDEMPOTENCY_KEY) {
            seqno = record.seqno();
        } else {
            apply(record, 0);
        }
    }

    /** Folds in the next record, which must have its payload. */
    public void apply(Frame record) {
        CRC32C crc = new CRC32C();
        if (record.hasSourceSequence()) {
            crc.update(record.payloadBuffer());
        }
        apply(record, (int) crc.getValue());
    }

    /** As {@link #apply(Frame)}, given the payload's CRC32C, by which a source's last batch is recognised. */
    public void apply(Frame record, int payloadChecksum) {
        seqno = record.seqno();
        timeNanos = Math.max(timeNanos, record.timeNanos());
        try {
            switch (record.type()) {
                case BATCH -> applyBatch(record, payloadChecksum);
                case CLOUD_EVENT -> streamOf(record);
                case SYSTEM_EVENT -> applySystemEvent(record);
                case SOURCE_GAP ->
                    streamOf(record)
                            .setStale(true)
                            .setNextSourceSequence(
                                    SourceGap.parseFrom(record.payloadBuffer()).getLastSourceSequence() + 1)
                            .clearSourceFingerprint();
                case SOURCE_RESTART ->
                    streamOf(record)
                            .clearNextSourceSequence()
                            .clearSourceFingerprint()
                            .clearOpenJoin();
                case SOURCE_UNVERIFIED ->
                    StreamDoubts.markUnverified(streamOf(record), SourceDoubt.parseFrom(record.payloadBuffer()));
                case SOURCE_VERIFIED -> streamOf(record).setUnverified(false).clearOpenJoin();
                case MARKED_STALE -> streamOf(record).setStale(true);
                case FIRST_EARLY_ACK -> streamOf(record).setAcknowledgesEarly(true);
                case STREAM_DEFINED -> define(record, StreamDefinition.parseFrom(record.payloadBuffer()));
                case STREAM_DROPPED ->
                    remove(
                            record,
                            true,
                            StreamDrop.parseFrom(record.payloadBuffer()).getWithCollection());
                case STREAM_RETIRED -> remove(record, false, false);
                case IDEMPOTENCY_KEY -> keys.add(IdempotencyEntry.parseFrom(record.payloadBuffer()));
                case OVERWRITE_NOTED -> noteOverwrite(Gap.parseFrom(record.payloadBuffer()));
                case SPREAD_STREAM_COPIED -> {
                    copy(SpreadStream.parseFrom(record.payloadBuffer()));
                    definitionsSeqno = seqno;
                }
                case ADDRESS_REUSED -> {
                    endedTopics.forget(EngineAddress.parseFrom(record.payloadBuffer()));
                    definitionsSeqno = seqno;
                }
                case UNKNOWN -> {}
            }
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("Record " + seqno + " is not a " + record.type(), e);
        }
    }

    /** Passes over seqnos whose records are known to be lost. Any of them may have been any stream's batch. */
    public void skipThrough(long lastSeqno) {
        skip(lastSeqno, stream -> stream.setStale(true));
    }

    /** Passes over the seqnos before a new epoch, which the lost ring may have used. */
    public void skipLostRing(Epoch next) {
        skip(next.getFirstSeqno() - 1, stream -> StreamDoubts.afterLostRing(stream, next));
    }

    public void setEpochs(List<Epoch> failoverLog) {
        epochs = new FailoverLog(failoverLog);
    }

    /** Every sequence jumps by as many seqnos as are lost: a router must never be given a number that it has seen before. */
    private void skip(long lastSeqno, Consumer<StreamCheckpoint.Builder> judge) {
        long lost = lastSeqno - seqno;
        if (lost <= 0) {
            return;
        }
        seqno = lastSeqno;
        streams.values().forEach(stream -> judge.accept(stream.setNextSequence(stream.getNextSequence() + lost)));
        tombstones.replaceAll((name, old) ->
                old.toBuilder().setNextSequence(old.getNextSequence() + lost).build());
    }

    private void applyBatch(Frame record, int payloadChecksum) {
        StreamCheckpoint.Builder stream = streamOf(record);
        stream.setNextSequence(record.sequence() + 1).setLastBatchSeqno(seqno).setLastBatchNanos(record.timeNanos());
        if (stream.getBatches() == 0) {
            stream.setFirstBatchSeqno(seqno);
        }
        stream.setBatches(stream.getBatches() + 1).setEvents(stream.getEvents() + record.count());
        if (record.clears()) {
            stream.setStale(false).setClearedSeqno(seqno);
        }
        if (record.hasSourceSequence()) {

            stream.setNextSourceSequence(record.sourceSequence() + 1).setSourceFingerprint(payloadChecksum);
        }
        if (record.format() != 0 && (record.hasSourceSequence() || !StreamDoubts.isFed(stream))) {
            stream.setSourceFormat(record.format());
        }
    }

    private void define(Frame record, StreamDefinition definition) {
        StreamCheckpoint.Builder stream = obtain(record);
        StreamScopes.noteDefinition(stream, record, definition, scopes);
        endedTopics.noteChange(stream, definition, timeNanos);
        stream.setDefinition(definition.toBuilder().clearKeyGeneration());
        if (!StreamDoubts.isFed(stream)) {
            stream.setUnverified(false).clearOpenJoin();
        }
        if (!StreamOutput.anyConverts(definition)) {
            stream.setConvertingSince(0);
        } else if (stream.getConvertingSince() == 0) {
            stream.setConvertingSince(definition.getKeyGeneration() == 0 ? seqno : definition.getKeyGeneration());
        }
        definitionsSeqno = seqno;
    }

    private void copy(SpreadStream spread) {
        if (spread.hasDefinition()) {
            spreadCopies.put(spread.getName(), spread);
        } else {
            spreadCopies.remove(spread.getName());
            endedTopics.forgetAllOf(spread.getName());
        }
    }

    private void applySystemEvent(Frame record) {
        SystemEvent event = SystemFrame.decode(record.payload()).event();
        Manifest before = manifest();
        scopes.apply(event);
        manifestSeqno = seqno;
        if (Manifests.restoresDefault(before, manifest())) {
            releaseNamesOfDefaultCollection();
        }
    }

    /** The names that were dropped with the default collection may start again. Their old records stay hidden. */
    private void releaseNamesOfDefaultCollection() {
        tombstones.replaceAll(
                (name, old) -> Tenants.fullName(old.getCollection()).equals(Tenants.DEFAULT_COLLECTION)
                        ? old.toBuilder().clearWithCollection().build()
                        : old);
    }

    private void remove(Frame record, boolean dropped, boolean withCollection) {
        String name = record.stream();
        StreamCheckpoint.Builder ended = streamOf(record);
        Tombstone.Builder tombstone = Tombstone.newBuilder()
                .setName(name)
                .setNextSequence(record.sequence())
                .setHiddenThrough(dropped ? seqno - 1 : hiddenThrough(name))
                .setDropped(dropped)
                .setCollection(collectionOf(name))
                .setWithCollection(withCollection)
                .setOwnTokensHashed(
                        !dropped && ended.getDefinition().getOwnTokens().equals(TokenPolicy.HASHED))
                .setParentScope(ended.getDefinition().getParentScope())
                .setScopeSince(ended.getScopeSince());
        if (ended.hasScopeId()) {
            tombstone.setScopeId(ended.getScopeId());
        }
        streams.remove(name);
        endedTopics.noteChange(ended, StreamDefinition.getDefaultInstance(), timeNanos);
        tombstones.put(name, tombstone.build());
        if (tombstones.size() > MAX_TOMBSTONES) {
            tombstones.remove(tombstones.keySet().iterator().next());
        }
        definitionsSeqno = seqno;
    }

    private void noteOverwrite(Gap gap) {
        overwrittenThrough = gap.getLastSeqno();
        for (StreamCheckpoint.Builder stream : streams.values()) {
            if (stream.getLastBatchSeqno() >= gap.getFirstSeqno() && stream.getClearedSeqno() <= gap.getLastSeqno()) {
                stream.setStale(true);
            }
        }
    }

    private StreamCheckpoint.Builder streamOf(Frame record) {
        StreamCheckpoint.Builder stream = obtain(record);
        StreamScopes.noteRecord(stream, record, scopes);
        return stream;
    }

    /** A stream begins with its first record, whichever that is: its definition may have been lost. */
    private StreamCheckpoint.Builder obtain(Frame record) {
        return streams.computeIfAbsent(record.stream(), name -> {
            Tombstone earlier = tombstones.remove(name);
            StreamCheckpoint.Builder stream = StreamCheckpoint.newBuilder()
                    .setName(name)
                    .setNextSequence(record.sequence())
                    .setScopeSince(seqno)
                    .setClearedSeqno(seqno);
            if (earlier != null) {
                StreamScopes.resume(stream.setHiddenThrough(earlier.getHiddenThrough()), earlier);
            }
            return stream;
        });
    }

    private Tombstone tombstone(String name) {
        return tombstones.getOrDefault(name, Tombstone.getDefaultInstance());
    }
}

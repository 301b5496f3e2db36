package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.Position;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Tenants;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A page of one partition's log as the replay service gave it, with its records ready to be rendered and shared. */
final class LogPage {
    /** A follower reads this much at a time, so a stalled one holds about this much for each partition. */
    static final int MAX_BYTES = 256 << 10;

    /** A record that consumers can be sent. */
    static final class Entry {
        final Frame record;
        final Item item;

        /** The record's collection, or for a system event the scope that it is about. */
        final String belongsTo;

        /** Consumers that read only this partition have the same cursor here, so the first of them caches it. */
        volatile @Nullable String cursor;

        Entry(Frame record, Item item, String belongsTo) {
            this.record = record;
            this.item = item;
            this.belongsTo = belongsTo;
        }
    }

    final LogReadResponse response;
    final List<Entry> entries;

    LogPage(int partition, LogReadResponse response) {
        this.response = response;
        List<Frame> frames = ByteStrings.framesOf(response.getFrames());
        this.entries = new ArrayList<>(frames.size());
        for (Frame record : frames) {
            // The stream's present model is not told to a scope that the stream has left.
            String model =
                    response.containsScopes(record.seqno()) ? "" : response.getModelsOrDefault(record.stream(), "");
            Item item = Item.of(partition, record, model);
            if (item != null) {
                entries.add(new Entry(record, item, collectionOf(record.stream(), record.seqno())));
            }
        }
    }

    /** An empty page at this position. The reader polls again. */
    static LogPage emptyAt(Position position) {
        return new LogPage(
                0,
                LogReadResponse.newBuilder()
                        .setThrough(position)
                        .setHeadSeqno(position.getSeqno())
                        .build());
    }

    Position through() {
        return response.getThrough();
    }

    /** The position just after that seqno. */
    Position at(long seqno) {
        return response.getThrough().toBuilder().setSeqno(seqno).build();
    }

    /** The collection of a stream's record. The replay service leaves out only the streams that it knows to be in the default one. */
    String collectionOf(String stream, long seqno) {
        return response.getScopesOrDefault(seqno, response.getCollectionsOrDefault(stream, Tenants.DEFAULT_COLLECTION));
    }

    boolean isUnbroken() {
        return !response.hasReset() && !response.hasManifest() && response.getGapsCount() == 0;
    }

    boolean reachesHead() {
        return !response.hasReset() && through().getSeqno() >= response.getHeadSeqno();
    }

    long bytes() {
        return response.getSerializedSize();
    }
}

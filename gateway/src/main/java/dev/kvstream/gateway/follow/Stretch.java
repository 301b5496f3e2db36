package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.Position;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Tenants;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A stretch of one partition's log as the replay service gave it, with its records ready to be rendered and shared. */
final class Stretch {
    /** What a follower reads at a time, and so about what a stalled one costs in each partition before rendering. */
    static final int MAX_BYTES = 256 << 10;

    /** A record that consumers can be sent. */
    static final class Entry {
        final Frame record;
        final Item item;

        /** Its stream's collection, or for a system event the scope that it is about. */
        final String belongsTo;

        /** Made by the first of the consumers who read only this partition, for them all. */
        volatile @Nullable String cursor;

        Entry(Frame record, Item item, String belongsTo) {
            this.record = record;
            this.item = item;
            this.belongsTo = belongsTo;
        }
    }

    final LogReadResponse page;
    final List<Entry> entries;

    Stretch(int partition, LogReadResponse page) {
        this.page = page;
        List<Frame> frames = ByteStrings.framesOf(page.getFrames());
        this.entries = new ArrayList<>(frames.size());
        for (Frame record : frames) {
            Item item = Item.of(partition, record, page.getModelsOrDefault(record.stream(), ""));
            if (item != null) {
                entries.add(new Entry(
                        record, item, page.getScopesOrDefault(record.seqno(), collectionOf(record.stream()))));
            }
        }
    }

    /** One that leads nowhere, and has its reader ask again. */
    static Stretch emptyAt(Position position) {
        return new Stretch(
                0,
                LogReadResponse.newBuilder()
                        .setThrough(position)
                        .setHeadSeqno(position.getSeqno())
                        .build());
    }

    Position through() {
        return page.getThrough();
    }

    /** The position just after that seqno. */
    Position at(long seqno) {
        return page.getThrough().toBuilder().setSeqno(seqno).build();
    }

    String collectionOf(String stream) {
        return page.getCollectionsOrDefault(stream, Tenants.DEFAULT_COLLECTION);
    }

    boolean isUnbroken() {
        return !page.hasReset() && !page.hasManifest() && page.getGapsCount() == 0;
    }

    boolean reachesHead() {
        return !page.hasReset() && through().getSeqno() >= page.getHeadSeqno();
    }

    long bytes() {
        return page.getSerializedSize();
    }
}

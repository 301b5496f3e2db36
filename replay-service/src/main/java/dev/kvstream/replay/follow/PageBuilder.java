package dev.kvstream.replay.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.Channels;
import dev.kvstream.log.PageLimits;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.system.SystemFrame;
import dev.kvstream.replay.view.LogView;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Collects what a reader may see of a stretch of the log, within a page's bounds. */
final class PageBuilder {

    /** A descriptor and a typical name. */
    private static final int FRAME_OVERHEAD_BYTES = 128;

    private final LogView view;
    private final Set<String> wanted;
    private final boolean everything;
    private final int maxRecords;
    private final int maxBytes;
    private final Map<String, Long> hiddenThrough = new HashMap<>();
    private final LogReadResponse.Builder page = LogReadResponse.newBuilder();
    private final PageFrames frames;

    /** Null for a reader that takes every scope. */
    private final @Nullable PageScopes scopes;

    private int records;
    private long bytes;

    PageBuilder(LogView view, LogReadRequest request, PageFrames frames) {
        this.frames = frames;
        this.view = view;
        this.everything = request.getEverything();
        this.wanted = Set.copyOf(request.getStreamsList());
        this.maxRecords = PageLimits.records(request.getMaxRecords());
        this.maxBytes = PageLimits.bytes(request.getMaxBytes());
        this.scopes = request.getTakesAllScopes() ? null : new PageScopes(view, page);
    }

    int maxRecords() {
        return maxRecords;
    }

    int maxBytes() {
        return maxBytes;
    }

    int records() {
        return records;
    }

    boolean shows(String stream, RecordType type, long seqno) {
        return everything
                || type == RecordType.SYSTEM_EVENT
                || (!type.isInternal()
                        && (wanted.isEmpty() || wanted.contains(stream))
                        && seqno > hiddenThrough(stream));
    }

    /** Whether history should say whose the records are that were stored without a scope. */
    boolean needsScopes() {
        return scopes != null && scopes.hasTenants();
    }

    /** Adds what the reader may see of a page of history. A batch without its tokens is taken from the ring, if that still has it. */
    void add(HistoryReadResponse stored) {
        if (scopes != null) {
            scopes.use(stored.getScopesMap());
        }
        stored.getGapsList().forEach(this::add);
        expect(stored.getFrames().size());
        RecordReader ring = new RecordReader(view.ring());
        for (Frame record : ByteStrings.framesOf(stored.getFrames())) {
            if (shows(record.stream(), record.type(), record.seqno())) {
                Frame whole = record.tokensWithheld() ? ring.read(record.seqno()) : null;
                add(whole == null ? record : whole);
            }
        }
    }

    /** Says about how many bytes of frames are to come. */
    private void expect(long frameBytes) {
        frames.expect((int) Math.min(frameBytes, maxBytes + maxBytes / 8));
    }

    /**
     * Adds the reader's present record, unless the page is full, or the record must be read from history.
     *
     * @param candidates how many records the page could have from here on
     */
    boolean add(RecordReader reader, long candidates) {
        if (scopes != null && scopes.needsHistory(reader)) {
            return false;
        }
        int length = reader.descriptor().length();
        if (records == 0) {
            expect(Math.min(candidates, maxRecords) * (length + FRAME_OVERHEAD_BYTES));
        } else if (records == maxRecords || bytes + length > maxBytes) {
            return false;
        }
        if (reader.type() == RecordType.SYSTEM_EVENT) {
            Frame event = reader.frame();
            Optional.ofNullable(event).ifPresent(this::add);
            return event != null;
        }
        long scopeId = reader.scopeId();
        if (!frames.add(reader)) {
            return false;
        }
        if (scopes != null) {
            scopes.noteRecord(reader.stream(), reader.descriptor().seqno(), scopeId);
        }
        records++;
        bytes += length;
        return true;
    }

    private void add(Frame record) {
        if (record.type() == RecordType.SYSTEM_EVENT) {
            long scope = SystemFrame.decode(record.payload()).event().scopeId();
            page.putScopes(record.seqno(), view.inspect(state -> state.scopes().nameOf(scope)));
        } else if (scopes != null) {
            scopes.noteRecord(record.stream(), record.seqno(), record.scopeId());
        }
        frames.add(record);
        records++;
        bytes += record.payloadLength();
    }

    /** Where system events may be missing, the manifest that they fold to stands in for them. */
    private void add(Gap gap) {
        boolean ofSystemEvents = gap.getStream().equals(Channels.SYSTEM);
        if (ofSystemEvents || gap.getStream().isEmpty()) {
            view.manifest().ifPresent(page::setManifest);
        }
        if (everything || (!ofSystemEvents && gap.getLastSeqno() > hiddenThrough(gap.getStream()))) {
            page.addGaps(gap);
            if (scopes != null) {
                scopes.noteGap(gap);
            }
        }
    }

    LogReadResponse.Builder finish(long throughSeqno, long headSeqno) {
        return page.setThrough(view.epochs().positionAt(throughSeqno)).setHeadSeqno(headSeqno);
    }

    /** Looks each stream up once a page, and notes its model while it is there. */
    private long hiddenThrough(String stream) {
        return hiddenThrough.computeIfAbsent(
                stream,
                name -> view.inspect(state -> {
                    StreamCheckpointOrBuilder known = state.stream(name);
                    String model = known == null
                            ? ""
                            : known.getDefinition().getSettings().getModel();
                    if (!model.isEmpty()) {
                        page.putModels(name, model);
                    }

                    return state.hiddenThrough(name);
                }));
    }
}

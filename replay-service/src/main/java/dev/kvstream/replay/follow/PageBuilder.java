package dev.kvstream.replay.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.Channels;
import dev.kvstream.log.RecordLayout;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.system.SystemFrame;
import dev.kvstream.replay.view.LogView;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** Collects what a reader may see of a stretch of the log, within a page's bounds. */
final class PageBuilder {
    private static final int MAX_RECORDS = 4096;
    private static final int MAX_BYTES = 4 << 20;

    private final LogView view;
    private final Set<String> wanted;
    private final boolean everything;
    private final int maxRecords;
    private final int maxBytes;
    private final Map<String, Long> hiddenThrough = new HashMap<>();
    private final LogReadResponse.Builder page = LogReadResponse.newBuilder();
    private long bytes;

    PageBuilder(LogView view, LogReadRequest request) {
        this.view = view;
        this.everything = request.getEverything();
        this.wanted = Set.copyOf(request.getStreamsList());
        this.maxRecords = capped(request.getMaxRecords(), MAX_RECORDS);
        this.maxBytes = capped(request.getMaxBytes(), MAX_BYTES);
    }

    int maxRecords() {
        return maxRecords;
    }

    int maxBytes() {
        return maxBytes;
    }

    int records() {
        return page.getRecordsCount();
    }

    boolean shows(String stream, int type, long seqno) {
        return everything
                || type == RecordType.RECORD_TYPE_SYSTEM_EVENT_VALUE
                || (!RecordLayout.isInternal(type)
                        && (wanted.isEmpty() || wanted.contains(stream))
                        && seqno > hiddenThrough(stream));
    }

    boolean hasRoomFor(int payloadBytes) {
        return records() == 0 || (records() < maxRecords && bytes + payloadBytes <= maxBytes);
    }

    void add(LogRecord record) {
        page.addRecords(record);
        if (record.getType() == RecordType.RECORD_TYPE_SYSTEM_EVENT) {
            long scope = SystemFrame.decode(record.getPayload().toByteArray())
                    .event()
                    .scopeId();
            page.putScopes(record.getSeqno(), view.inspect(state -> state.scopeName(scope)));
        }
        bytes += record.getPayload().size();
    }

    /** Where system events may be missing, the manifest that they fold to stands in for them. */
    void add(Gap gap) {
        boolean ofSystemEvents = gap.getStream().equals(Channels.SYSTEM);
        if (ofSystemEvents || gap.getStream().isEmpty()) {
            view.manifest().ifPresent(page::setManifest);
        }
        if (everything || (!ofSystemEvents && gap.getLastSeqno() > hiddenThrough(gap.getStream()))) {
            page.addGaps(gap);
        }
    }

    LogReadResponse finish(long throughSeqno, long headSeqno) {
        return page.setThrough(view.epochs().positionAt(throughSeqno))
                .setHeadSeqno(headSeqno)
                .build();
    }

    /** Looks each stream up once a page, and notes its model and collection while it is there. */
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
                    if (!state.collectionOf(name).equals(Tenants.DEFAULT_COLLECTION)) {
                        page.putCollections(name, state.collectionOf(name));
                    }
                    return state.hiddenThrough(name);
                }));
    }

    private static int capped(int asked, int cap) {
        return asked <= 0 ? cap : Math.min(asked, cap);
    }
}

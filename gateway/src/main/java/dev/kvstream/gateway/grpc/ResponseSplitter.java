package dev.kvstream.gateway.grpc;

import com.google.common.collect.Lists;
import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.MessageLite;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.EventBatch;
import dev.kvstream.api.v1.ListStreamsRequest;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;

/** Keeps responses under the 4 MiB that a gRPC client accepts by default, wherever the API lets them be split. */
final class ResponseSplitter {
    static final int MAX_MESSAGE_BYTES = 4 << 20;

    /** What a message's list may take. The rest is for cursors, names and the other fields. */
    private static final int MAX_LIST_BYTES = MAX_MESSAGE_BYTES - (32 << 10);

    /** Gives the cursors for the parts of a message's batches. */
    @FunctionalInterface
    interface PartCursors {
        /** The cursor after that many events of the record with that index. */
        String after(int record, int events);
    }

    private ResponseSplitter() {}

    /** Splits a follow's message between records, and a decoded batch that is too large by itself between its events. */
    static List<Records> splitFollow(Records whole, PartCursors cursors) {
        if (whole.getSerializedSize() <= MAX_MESSAGE_BYTES) {
            return List.of(whole);
        }
        List<StreamRecord> records = new ArrayList<>();
        for (int i = 0; i < whole.getRecordsCount(); i++) {
            int index = i;
            records.addAll(splitBatch(whole.getRecords(index), events -> cursors.after(index, events)));
        }
        List<Records> messages = new ArrayList<>();
        for (List<StreamRecord> part : split(records)) {
            messages.add(whole.toBuilder()
                    .clearRecords()
                    .addAllRecords(part)
                    .setCursor(part.get(part.size() - 1).getCursor())
                    .build());
        }
        return messages;
    }

    /** Ends a page early, with a cursor that leads to the records which were left out. */
    static Records shortenPage(Records page, ReadRequest request) {
        if (page.getSerializedSize() <= MAX_MESSAGE_BYTES) {
            return page;
        }
        List<StreamRecord> records = page.getRecordsList();
        boolean backwards = !request.getBefore().isEmpty();
        int kept = countFitting(backwards ? Lists.reverse(records) : records);
        // A notice may leave the cursor where it was, and a page must move it, or paging would never end.
        while (!backwards
                && kept < records.size()
                && records.get(kept - 1).getCursor().equals(request.getFrom())) {
            kept++;
        }
        if (kept == records.size()) {
            return page;
        }
        int cut = backwards ? records.size() - kept : kept;
        return page.toBuilder()
                .clearRecords()
                .addAllRecords(backwards ? records.subList(cut, records.size()) : records.subList(0, cut))
                .setCursor(records.get(cut - 1).getCursor())
                .setMore(true)
                .build();
    }

    /** Returns the part of the list, which is sorted by name, that the request asks for. */
    static ListStreamsResponse pageOf(ListStreamsResponse all, ListStreamsRequest request) {
        List<Stream> rest = all.getStreamsList().stream()
                .filter(stream -> stream.getName().compareTo(request.getAfter()) > 0)
                .toList();
        int kept = request.getPageSize() == 0
                ? rest.size()
                : (int) Math.min(Integer.toUnsignedLong(request.getPageSize()), countFitting(rest));
        return all.toBuilder()
                .clearStreams()
                .addAllStreams(rest.subList(0, kept))
                .setNextAfter(kept < rest.size() ? rest.get(kept - 1).getName() : "")
                .build();
    }

    private static List<StreamRecord> splitBatch(StreamRecord record, IntFunction<String> cursorAfterEvents) {
        if (record.getSerializedSize() <= MAX_LIST_BYTES || record.getBatch().getEventsCount() < 2) {
            return List.of(record);
        }
        EventBatch heading = record.getBatch().toBuilder().clearEvents().build();
        List<List<Event>> parts = split(record.getBatch().getEventsList());
        List<StreamRecord> records = new ArrayList<>();
        int events = 0;
        for (List<Event> part : parts) {
            events += part.size();
            boolean continued = records.size() < parts.size() - 1;
            records.add(StreamRecord.newBuilder()
                    .setCursor(continued ? cursorAfterEvents.apply(events) : record.getCursor())
                    .setBatch(heading.toBuilder().addAllEvents(part).setContinued(continued))
                    .build());
        }
        return records;
    }

    private static <T extends MessageLite> List<List<T>> split(List<T> items) {
        List<List<T>> parts = new ArrayList<>();
        for (int start = 0; start < items.size(); ) {
            int end = start + countFitting(items.subList(start, items.size()));
            parts.add(items.subList(start, end));
            start = end;
        }
        return parts;
    }

    /** How many of the first items fit one message. The first one counts whatever its size. */
    private static int countFitting(List<? extends MessageLite> items) {
        int count = 0;
        long bytes = 0;
        for (MessageLite item : items) {
            bytes += CodedOutputStream.computeMessageSize(1, item);
            if (count > 0 && bytes > MAX_LIST_BYTES) {
                break;
            }
            count++;
        }
        return count;
    }
}

package dev.kvstream.history.pubsub;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.Heard;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.ListenRequest;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.Channels;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.CloudEvents;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One call of {@code /listen}. Catching up and waiting are the same read of the log after the acknowledged position.
 *
 * <p>Without an explicit ack, a call acknowledges the event before it, but only once the gateway has confirmed sending
 * that one. So a service that dies with an event in its hands causes a repeat, never a loss.
 */
public final class Listen {
    private static final long SENDING_MS = 3000;
    private static final int PAGE_RECORDS = 512;
    private static final int MAX_PAGES = 256;

    private final Subscriptions subscriptions;
    private final HistoryReader reader;
    private final Catalog catalog;
    private final ListenRequest request;
    private boolean acknowledged;
    private boolean acknowledging;
    private @Nullable Heard heard;

    public Listen(Subscriptions subscriptions, HistoryReader reader, Catalog catalog, ListenRequest request) {
        this.subscriptions = subscriptions;
        this.reader = reader;
        this.catalog = catalog;
        this.request = request;
    }

    /** Looks for the next event once, and offers it if there is one. */
    public Optional<Heard> attempt() {
        subscriptions.change(request.getSubscription(), state -> {
            heard = null;
            acknowledging = !acknowledged && acknowledge(state);
            if (acknowledged || acknowledging) {
                findNext(state);
            }
        });
        acknowledged |= acknowledging;
        return Optional.ofNullable(heard);
    }

    /** False while the event before is still on its way. */
    private boolean acknowledge(SubscriptionState.Builder state) {
        if (!request.hasAck() && state.getSendingUntilMs() > System.currentTimeMillis()) {
            return false;
        }
        long ack = request.hasAck() ? request.getAck() : state.getSent();
        if (ack > Math.max(state.getHighestOffered(), state.getAcknowledged())) {
            throw new MalformedException("ack: " + ack + " has not been delivered to this subscriber");
        }
        state.setAcknowledged(Math.max(state.getAcknowledged(), ack)).clearSendingUntilMs();
        return true;
    }

    /** The position moves over what the subscriber may not see, so that it is not read again. */
    private void findNext(SubscriptionState.Builder state) {
        CatalogEntry channel = catalog.get(state.getChannel());
        if (channel.getExists() && channel.getPartition() != state.getPartition()) {
            throw new RefusedException(
                    ErrorCode.NOT_FOUND, "The channel began in another partition than was expected. Subscribe again");
        }
        long after = Math.max(state.getAcknowledged(), channel.getHiddenThrough());
        for (int pages = 0; pages < MAX_PAGES; pages++) {
            HistoryReadResponse page = reader.read(HistoryReadRequest.newBuilder()
                    .setPartition(state.getPartition())
                    .setAfterSeqno(after)
                    .addStreams(state.getChannel())
                    .setMaxRecords(pages == 0 ? 1 : PAGE_RECORDS)
                    .build());
            List<Frame> records = ByteStrings.framesOf(page.getFrames());
            // It is made after the read, so that it knows the scope of every record that was read.
            SubscriberAccess access =
                    subscriptions.accessOf(request.getSubscription().getPrincipal());
            Heard.Builder next = firstIn(page, records, state, after, access, channel.getModel());
            if (next != null) {
                heard = next.setChannel(state.getChannel())
                        .setPartition(state.getPartition())
                        .build();
                state.setHighestOffered(Math.max(state.getHighestOffered(), next.getSequenceId()));
                state.setSendingUntilMs(request.hasAck() ? 0 : System.currentTimeMillis() + SENDING_MS);
                return;
            }
            if (records.isEmpty() && page.getThroughSeqno() == after) {
                return;
            }
            after = page.getThroughSeqno();
            if (!records.isEmpty()) {
                state.setAcknowledged(after);
            }
        }
    }

    private static Heard.@Nullable Builder firstIn(
            HistoryReadResponse page,
            List<Frame> records,
            SubscriptionState.Builder state,
            long after,
            SubscriberAccess access,
            String model) {
        Optional<Frame> record = records.stream()
                .filter(each -> each.stream().equals(state.getChannel()))
                .filter(each -> access.sees(state.getPartition(), each))
                .filter(each -> state.getPromiscuous() || CloudEvents.isFor(state.getUser(), each))
                .findFirst();
        Optional<Gap> gap = page.getGapsList().stream()
                .filter(each -> !each.getStream().equals(Channels.SYSTEM) && access.sees(each))
                .max(Comparator.comparingLong(Gap::getLastSeqno));
        // A gap of the whole partition can reach past records that this channel still has.
        long beforeRecord = record.map(found -> found.seqno() - 1)
                .orElse(records.isEmpty() ? Long.MAX_VALUE : page.getThroughSeqno());
        if (gap.isPresent() && beforeRecord > after) {
            long last = Math.min(gap.get().getLastSeqno(), beforeRecord);
            return Heard.newBuilder()
                    .setGap(gap.get().toBuilder().setLastSeqno(last))
                    .setSequenceId(last);
        }
        return record.map(found -> Heard.newBuilder()
                        .setFrame(ByteStrings.of(List.of(found)))
                        .setModel(access.seesModelWith(state.getPartition(), found) ? model : "")
                        .setSequenceId(found.seqno()))
                .orElse(null);
    }
}

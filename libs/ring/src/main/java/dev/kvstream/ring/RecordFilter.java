package dev.kvstream.ring;

import java.util.Set;

/**
 * Which records a reader wants, judged by their descriptors alone.
 *
 * @param types their names in the metadata page; empty for all
 * @param streams empty for all
 * @param txnId 0 for all
 */
public record RecordFilter(Set<String> types, Set<String> streams, int txnId) {
    public static final RecordFilter ALL = new RecordFilter(Set.of(), Set.of(), 0);

    public RecordFilter {
        types = Set.copyOf(types);
        streams = Set.copyOf(streams);
    }

    /** A record whose stream's id has been recycled since is taken, since it may have been a wanted one's. */
    boolean takes(Descriptor record, Ring ring) {
        if (txnId != 0 && record.txnId() != txnId) {
            return false;
        }
        if (!types.isEmpty()) {
            NameTable.Binding type = ring.typeNames().binding(record.type());
            if (type == null || !types.contains(type.name())) {
                return false;
            }
        }
        if (streams.isEmpty() || record.flowId() == 0) {
            return streams.isEmpty();
        }
        String stream = ring.flowNames().nameAt(record.flowId(), record.seqno());
        return stream == null || streams.contains(stream);
    }
}

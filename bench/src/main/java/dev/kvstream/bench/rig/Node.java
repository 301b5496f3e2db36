package dev.kvstream.bench.rig;

/**
 * One process of a cluster.
 *
 * @param second whether it belongs to a partition's second folder, which starts as the standby
 */
public record Node(Part part, int partition, boolean second) {
    /** The only process of that part, or the first. */
    public static Node of(Part part) {
        return new Node(part, 0, false);
    }

    /** The process of that part which shares this one's folder. */
    public Node with(Part other) {
        return new Node(other, partition, second);
    }

    @Override
    public String toString() {
        return part + suffix();
    }

    String suffix() {
        return (partition == 0 ? "" : "-" + partition) + (second ? "-standby" : "");
    }
}

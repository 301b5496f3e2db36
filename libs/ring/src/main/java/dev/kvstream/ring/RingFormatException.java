package dev.kvstream.ring;

import java.nio.file.Path;

/** A file that cannot be used as a ring, or a record in it that is damaged. */
public final class RingFormatException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    /** What is wrong. */
    public enum Fault {
        /** It is no ring, or it is cut short or corrupt. */
        DAMAGED,
        /** It is a ring of another format version. */
        OTHER_VERSION,
        /** The host went down with the ring open, so any part of it may be missing. */
        LEFT_OPEN
    }

    private final Fault fault;

    RingFormatException(Fault fault, Path file, String cause) {
        super("Ring " + file + " " + cause);
        this.fault = fault;
    }

    public Fault fault() {
        return fault;
    }
}

package dev.kvstream.ring;

/** What a read found. Only {@link #READY} moves the reader on. */
public enum ReadResult {
    READY,
    /** The record has not been committed yet. */
    NOT_READY,
    /** The writer has overwritten the record: seek or reset. */
    GAP,
    /** The descriptor was read, but its payload has been overwritten. */
    PAYLOAD_EXPIRED,
    /** The descriptor was read, and gives the length that the buffer needs. */
    BUFFER_TOO_SMALL
}

package dev.kvstream.history.store;

/** Stored data that this release must not touch. */
public final class StoredFormatException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    public StoredFormatException(String message) {
        super(message);
    }
}

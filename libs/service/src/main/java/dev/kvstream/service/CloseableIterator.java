package dev.kvstream.service;

import java.util.Iterator;

/** An iterator that holds something until it is closed. Closing does not block, and may be repeated from any thread. */
public interface CloseableIterator<T> extends Iterator<T>, AutoCloseable {
    @Override
    void close();
}

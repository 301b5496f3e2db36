package dev.kvstream.bench.fleet;

import java.io.IOException;

/** One connection that asks for the long prompts. Requests are encoded beforehand, since callers share the cores. */
interface MatchCaller extends AutoCloseable {
    /** Asks for the prompt with that index, and returns whether the longest match has the right length. */
    boolean match(int prompt) throws IOException;

    @Override
    void close() throws IOException;
}

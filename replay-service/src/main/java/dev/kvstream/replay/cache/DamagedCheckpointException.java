package dev.kvstream.replay.cache;

import java.io.IOException;

/** A checkpoint that reading again will not mend. */
final class DamagedCheckpointException extends IOException {
    private static final long serialVersionUID = 1L;

    DamagedCheckpointException(String message) {
        super(message);
    }
}

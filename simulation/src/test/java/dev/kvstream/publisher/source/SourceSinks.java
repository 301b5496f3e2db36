package dev.kvstream.publisher.source;

import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.log.PartitionLog;

/** Gives the simulation the publisher's real sinks, whose constructors belong to this package. */
public final class SourceSinks {
    private final PartitionLog log;
    private final Appender appender;
    private final StreamClears clears;

    public SourceSinks(PartitionLog log, Appender appender) {
        this.log = log;
        this.appender = appender;
        this.clears = new StreamClears(log, appender);
    }

    public SourceSink of(String stream) {
        return new SourceSink(stream, log, appender, clears);
    }

    public void forget(String stream) {
        clears.forget(stream);
    }
}

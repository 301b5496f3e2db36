package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.ProcessGroup;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;

/** The processes of a kvstream with one partition, which starts out empty. */
interface Stack extends AutoCloseable {
    int gatewayPort();

    /** Returns the present process id of each part whose process is known. */
    Map<Part, Long> pids() throws IOException;

    /** Returns the processes that the benchmark may pause while another system has its turn. */
    ProcessGroup pausable();

    /** Returns where its MongoDB is, if that is known. */
    Optional<String> mongoUri();

    /** Kills the gateway, and returns as soon as its new process has started. */
    void restartGateway() throws IOException;

    /** Kills the publisher and the replay service, deletes their folder, and returns as soon as both have started. */
    void losePartition() throws IOException;

    @Override
    void close();
}

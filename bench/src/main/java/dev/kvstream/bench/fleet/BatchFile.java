package dev.kvstream.bench.fleet;

import dev.kvstream.simulator.PrefillStep;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Function;

/** The payloads of all batches, in the order in which they are sent. They are in a file, since they can take gigabytes. */
final class BatchFile {
    private final Path path;
    private final int[] engines;
    private final long[] offsets;

    private BatchFile(Path path, int[] engines, long[] offsets) {
        this.path = path;
        this.engines = engines;
        this.offsets = offsets;
    }

    static BatchFile write(Path path, List<PrefillStep> steps, Function<PrefillStep, byte[]> payloadOf)
            throws IOException {
        long[] offsets = new long[steps.size() + 1];
        try (FileOutputStream output = new FileOutputStream(path.toFile())) {
            for (int batch = 0; batch < steps.size(); batch++) {
                byte[] payload = payloadOf.apply(steps.get(batch));
                output.write(payload);
                offsets[batch + 1] = offsets[batch] + payload.length;
            }
            // Otherwise the kernel would write the file out during a measurement.
            output.getFD().sync();
        }
        return new BatchFile(path, steps.stream().mapToInt(PrefillStep::engine).toArray(), offsets);
    }

    Path path() {
        return path;
    }

    int count() {
        return engines.length;
    }

    int engine(int batch) {
        return engines[batch];
    }

    /** Returns the bytes of all payloads before that batch. The batch may be {@link #count}. */
    long offset(int batch) {
        return offsets[batch];
    }
}

package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertTrue;

import com.sun.management.ThreadMXBean;
import dev.kvstream.protocol.MalformedException;
import java.lang.management.ManagementFactory;
import java.util.Optional;

/** Runs a parser under the rules that every target checks. */
public final class Parsing {
    /** This allows for buffers of a fixed size. The fuzzer's inputs have a few KiB at most. */
    private static final long FIXED_BYTES = 4 << 20;

    private static final long BYTES_PER_INPUT_BYTE = 1000;
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    /** A call of a parser. It must be possible to repeat it. */
    @FunctionalInterface
    public interface Parser<T> {
        T parse() throws Exception;
    }

    private Parsing() {}

    /**
     * Returns the parser's result, or nothing if the parser refuses the input with the declared exception. The test fails
     * if the parser throws anything else, gives no message, or allocates memory out of proportion to the input.
     */
    public static <T> Optional<T> attempt(byte[] input, Class<? extends Exception> declared, Parser<T> parser) {
        long bound = FIXED_BYTES + BYTES_PER_INPUT_BYTE * input.length;
        long before = THREADS.getCurrentThreadAllocatedBytes();
        Optional<T> result = run(declared, parser);
        if (THREADS.getCurrentThreadAllocatedBytes() - before > bound) {
            // The first call may have loaded classes, so only a second call counts.
            before = THREADS.getCurrentThreadAllocatedBytes();
            run(declared, parser);
            long allocated = THREADS.getCurrentThreadAllocatedBytes() - before;
            assertTrue(allocated <= bound, "An input of " + input.length + " bytes allocated " + allocated + " bytes");
        }
        return result;
    }

    /** As the other method, for a parser that declares {@link MalformedException}. */
    public static <T> Optional<T> attempt(byte[] input, Parser<T> parser) {
        return attempt(input, MalformedException.class, parser);
    }

    private static <T> Optional<T> run(Class<? extends Exception> declared, Parser<T> parser) {
        try {
            return Optional.of(parser.parse());
        } catch (Exception e) {
            if (!declared.isInstance(e) || e.getMessage() == null) {
                throw new AssertionError("The parser threw " + e, e);
            }
            return Optional.empty();
        }
    }
}

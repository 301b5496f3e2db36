package dev.kvstream.bench.rig;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.Callable;

/**
 * The processes of one system. A system that is paused outside its own turns has to do its background work, such as
 * expiry, checkpoints and JIT compilation, on its own clock.
 */
public record ProcessGroup(Collection<Long> pids) {
    public void pause() throws IOException {
        signal("STOP");
    }

    public void resume() throws IOException {
        signal("CONT");
    }

    /** Resumes the processes, does the work, and pauses them again. */
    public <T> T resumeFor(Callable<T> work) throws Exception {
        resume();
        try {
            return work.call();
        } finally {
            pause();
        }
    }

    private void signal(String signal) throws IOException {
        if (pids.isEmpty()) {
            return;
        }
        List<String> command = new ArrayList<>(List.of("sh", "-c", "kill -" + signal + " \"$@\"", "sh"));
        pids.forEach(pid -> command.add(pid.toString()));
        if (new ProcessBuilder(command).start().onExit().join().exitValue() != 0) {
            throw new IOException("one of the processes " + pids + " has ended");
        }
    }
}

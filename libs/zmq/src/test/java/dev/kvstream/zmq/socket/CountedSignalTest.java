package dev.kvstream.zmq.socket;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.zeromq.SocketType;
import zmq.Mailbox;

class CountedSignalTest {
    private final Zmq zmq = new Zmq(new EventLoop("test"));

    @AfterEach
    void stop() {
        zmq.close();
    }

    /** The reader looks at the worst moment: the byte is in the pipe, and the writer has not yet run again. */
    @Test
    void shouldShowASignalToAReaderThatWakesBeforeTheWriteReturns() {
        List<Object> signalled = new ArrayList<>();

        zmq.loop().runAndWait(() -> {
            Object mailbox =
                    get(new ZmqSocket(zmq, SocketType.ROUTER, 0).options().base(), "mailbox");
            Object signaler = get(mailbox, "signaler");
            Runnable look = () -> signalled.add(call(signaler, "waitEvent", 0L));
            boolean patched = get(signaler, "w") instanceof CountedSignal;
            observeWrites(patched ? get(signaler, "w") : signaler, patched ? "pipe" : "w", look);

            look.run();
            call(signaler, "send");
            call(signaler, "recv");
            look.run();
        });

        assertThat(List.copyOf(signalled))
                .as("before, during the write, and once it is read")
                .containsExactly(false, true, false);
    }

    @Test
    void shouldCoverTheMailboxesOfJeromqsOwnThreadsAndOfEverySocket() {
        List<Object> writeEnds = zmq.loop().call(() -> {
            new ZmqSocket(zmq, SocketType.ROUTER, 0).options();
            Object context =
                    new ZmqSocket(zmq, SocketType.XPUB, 0).options().base().getCtx();
            return Arrays.stream((Object[]) get(context, "slots"))
                    .filter(Mailbox.class::isInstance)
                    .map(mailbox -> get(get(mailbox, "signaler"), "w"))
                    .toList();
        });

        assertThat(writeEnds)
                .as("termination, the reaper, the I/O thread and two sockets")
                .hasSize(5)
                .hasOnlyElementsOfType(CountedSignal.class);
    }

    /** Runs the observer just after the next write to the pipe in that field. */
    private static void observeWrites(Object owner, String name, Runnable observer) {
        Pipe.SinkChannel real = (Pipe.SinkChannel) get(owner, name);
        set(owner, name, new Pipe.SinkChannel(real.provider()) {
            @Override
            public int write(ByteBuffer signal) throws IOException {
                set(owner, name, real);
                int written = real.write(signal);
                observer.run();
                return written;
            }

            @Override
            public long write(ByteBuffer[] signals, int offset, int length) {
                throw new UnsupportedOperationException();
            }

            @Override
            public long write(ByteBuffer[] signals) {
                throw new UnsupportedOperationException();
            }

            @Override
            protected void implCloseSelectableChannel() {}

            @Override
            protected void implConfigureBlocking(boolean block) {}
        });
    }

    private static Object get(Object owner, String name) {
        try {
            return fieldOf(owner.getClass(), name).get(owner);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    private static void set(Object owner, String name, Object value) {
        try {
            fieldOf(owner.getClass(), name).set(owner, value);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    private static Field fieldOf(Class<?> type, String name) {
        try {
            Field field = type.getDeclaredField(name);
            field.setAccessible(true);
            return field;
        } catch (NoSuchFieldException e) {
            return fieldOf(type.getSuperclass(), name);
        }
    }

    private static Object call(Object owner, String name, Object... arguments) {
        Method method = Arrays.stream(owner.getClass().getDeclaredMethods())
                .filter(candidate -> candidate.getName().equals(name))
                .findFirst()
                .orElseThrow();
        method.setAccessible(true);
        try {
            return method.invoke(owner, arguments);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }
}

package dev.kvstream.zmq.socket;

import dev.kvstream.zmq.loop.EventLoop;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.nio.channels.ServerSocketChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The TCP addresses that one context's sockets hold, or are still releasing. JeroMQ frees a closed socket's port a moment
 * later on its own thread, and the JDK does not let another thread do it sooner. This tells such a port from one that is
 * really taken, so that nobody has to wait to find out. It belongs to the loop.
 */
final class ListeningPorts {
    static final Duration POLL = Duration.ofMillis(2);

    /** One address that is ours. */
    final class Claim {
        private final InetSocketAddress address;
        private boolean releasing;
        private boolean seenClosed;

        private Claim(InetSocketAddress address) {
            this.address = address;
        }

        /** Gives the address up. If JeroMQ listens on it with that channel, it counts as releasing until that is gone. */
        void release(@Nullable ServerSocketChannel listener) {
            if (listener == null) {
                claims.remove(this);
            } else {
                releasing = true;
                loop.after(POLL, () -> forgetOnceFree(listener));
            }
        }

        /** The JDK frees the port just after the channel has left its selector, so this allows one poll more. */
        private void forgetOnceFree(ServerSocketChannel listener) {
            if (seenClosed) {
                claims.remove(this);
            } else {
                seenClosed = !listener.isOpen() && !listener.isRegistered();
                loop.after(POLL, () -> forgetOnceFree(listener));
            }
        }

        private boolean overlaps(InetSocketAddress other) {
            InetAddress mine = address.getAddress();
            InetAddress theirs = other.getAddress();
            return address.getPort() == other.getPort()
                    && mine != null
                    && theirs != null
                    && (mine.isAnyLocalAddress() || theirs.isAnyLocalAddress() || mine.equals(theirs));
        }
    }

    private final EventLoop loop;
    private final List<Claim> claims = new ArrayList<>();

    ListeningPorts(EventLoop loop) {
        this.loop = loop;
    }

    static InetSocketAddress addressOf(Endpoint endpoint) {
        return new InetSocketAddress(endpoint.host().equals("*") ? "0.0.0.0" : endpoint.host(), endpoint.port());
    }

    Claim claim(InetSocketAddress address) {
        Claim claim = new Claim(address);
        claims.add(claim);
        return claim;
    }

    /** Whether one of our own listens there, or is about to. */
    boolean isHeld(InetSocketAddress address) {
        return claims.stream().anyMatch(claim -> !claim.releasing && claim.overlaps(address));
    }

    /** Whether a socket that we have closed may be the only reason why the address cannot be listened on. */
    boolean isBeingReleased(InetSocketAddress address) {
        return claims.stream().anyMatch(claim -> claim.releasing && claim.overlaps(address))
                && isThisHosts(address.getAddress());
    }

    static boolean isThisHosts(InetAddress address) {
        try {
            return address.isAnyLocalAddress()
                    || address.isLoopbackAddress()
                    || NetworkInterface.getByInetAddress(address) != null;
        } catch (SocketException unknown) {
            return false;
        }
    }
}

package dev.kvstream.zmq.socket;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.io.IOException;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.channels.SocketChannel;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The addresses that may connect to listening sockets. Anyone else is cut off before a byte is read or written. */
public final class PeerList {
    private static final Pattern NETWORK =
            Pattern.compile("(\\d{1,3}(?:\\.\\d{1,3}){3}|[0-9a-fA-F]*:[0-9a-fA-F:.]+)(?:/(\\d{1,3}))?");

    private record Network(BigInteger prefix, int bytes, int hostBits) {
        boolean contains(byte[] address) {
            return address.length == bytes
                    && new BigInteger(1, address).shiftRight(hostBits).equals(prefix);
        }
    }

    private final List<Network> networks;
    private final LongAdder refused = new LongAdder();

    /** From addresses and CIDR networks; with none, everybody is let in. Throws {@link MalformedException}. */
    public PeerList(String setting, List<String> networks) {
        this.networks =
                networks.stream().map(text -> parse(setting, text.strip())).toList();
    }

    public long refused() {
        return refused.sum();
    }

    boolean admitsAll() {
        return networks.isEmpty();
    }

    /** JeroMQ has no such filter. It tells of a connection before it uses it, and drops one that it finds shut. */
    void screen(SocketChannel accepted) {
        try {
            byte[] address = ((InetSocketAddress) accepted.getRemoteAddress())
                    .getAddress()
                    .getAddress();
            if (networks.stream().noneMatch(network -> network.contains(address))) {
                refused.increment();
                accepted.shutdownInput().shutdownOutput();
            }
        } catch (IOException gone) {
            System.getLogger(PeerList.class.getName()).log(System.Logger.Level.DEBUG, "A peer left at once", gone);
        }
    }

    private static Network parse(String setting, String text) {
        Matcher parts = NETWORK.matcher(text);
        try {
            byte[] address =
                    parts.matches() ? InetAddress.getByName(parts.group(1)).getAddress() : new byte[0];
            int bits = Byte.SIZE * address.length;
            int hostBits = bits == 0 || parts.group(2) == null ? 0 : bits - Integer.parseInt(parts.group(2));
            if (bits > 0 && hostBits >= 0) {
                return new Network(new BigInteger(1, address).shiftRight(hostBits), address.length, hostBits);
            }
            throw new UnknownHostException(text);
        } catch (UnknownHostException e) {
            throw new MalformedException(
                    setting + ": " + Names.quote(text) + " is not an address or a network such as 10.0.0.0/8", e);
        }
    }
}

package dev.kvstream.service;

import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.annotation.Priority;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.eclipse.microprofile.config.Config;
import org.eclipse.microprofile.config.inject.ConfigProperty;

/** Keeps a socket that would let anyone in on loopback, unless its operator says otherwise in so many words. */
@Singleton
public final class ListenGuard {
    public static final String SETTING = "kvstream.allow-unauthenticated-network";

    public static final String ZMQ_PEERS = "kvstream.access.zmq-peers";

    /** Set in the gateway, whose callers have tokens of their own. */
    static final String PUBLIC_DOOR = "kvstream.public-door";

    private final boolean networkAllowed;
    private final AccessConfig access;

    ListenGuard(@ConfigProperty(name = SETTING, defaultValue = "false") boolean networkAllowed, AccessConfig access) {
        this.networkAllowed = networkAllowed;
        this.access = access;
    }

    /** Whether there is a key to check users' tokens with. */
    public static boolean checksTokens(Config config) {
        return Stream.of("mp.jwt.verify.publickey", "mp.jwt.verify.publickey.location")
                .anyMatch(name -> config.getOptionalValue(name, String.class)
                        .filter(value -> !value.equals("NONE"))
                        .isPresent());
    }

    void checkHttpHost(@Observes @Priority(1) StartupEvent event, Config config) {
        boolean publicDoor = config.getOptionalValue(PUBLIC_DOOR, Boolean.class).orElse(false);
        boolean guarded =
                publicDoor ? checksTokens(config) : access.serviceToken().isPresent();
        String host = config.getValue("quarkus.http.host", String.class);
        if (!guarded && !networkAllowed && !isLoopback(host)) {
            throw new ConfigurationException(refusal(
                    "quarkus.http.host",
                    host,
                    publicDoor ? "MP_JWT_VERIFY_PUBLICKEY_LOCATION" : "KVSTREAM_ACCESS_SERVICE_TOKEN"));
        }
    }

    /** The networks that may connect to ZMQ sockets; empty for all. */
    public List<String> zmqPeers() {
        return access.zmqPeers().orElse(List.of());
    }

    /** Stops the start if a ZMQ socket may not listen on the host, which the named setting gave. */
    public void require(String setting, String host) {
        if (!allows(host)) {
            throw new ConfigurationException(refusal(setting, host), Set.of(setting));
        }
    }

    /** Whether a ZMQ socket may listen there. */
    public boolean allows(String host) {
        return networkAllowed || !zmqPeers().isEmpty() || isLoopback(host);
    }

    public static String refusal(String setting, String host) {
        return refusal(setting, host, "KVSTREAM_ACCESS_ZMQ_PEERS");
    }

    private static String refusal(String setting, String host, String guard) {
        return setting + " would listen on " + host
                + ", beyond loopback, where anyone who reaches it is let in. Use 127.0.0.1, or set " + guard
                + " or KVSTREAM_ALLOW_UNAUTHENTICATED_NETWORK=true.";
    }

    private static boolean isLoopback(String host) {
        if (host.equals("*")) {
            return false;
        }
        try {
            return Arrays.stream(InetAddress.getAllByName(host)).allMatch(InetAddress::isLoopbackAddress);
        } catch (UnknownHostException e) {
            return false;
        }
    }
}

package dev.kvstream.service;

import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.annotation.Priority;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.Set;
import org.eclipse.microprofile.config.inject.ConfigProperty;

/** Keeps a service that authenticates nobody on loopback, unless its operator says otherwise in so many words. */
@Singleton
public final class ListenGuard {
    public static final String SETTING = "kvstream.allow-unauthenticated-network";

    private final boolean networkAllowed;

    public ListenGuard(@ConfigProperty(name = SETTING, defaultValue = "false") boolean networkAllowed) {
        this.networkAllowed = networkAllowed;
    }

    void checkHttpHost(
            @Observes @Priority(1) StartupEvent event, @ConfigProperty(name = "quarkus.http.host") String host) {
        require("quarkus.http.host", host);
    }

    /** Stops the start if the host, which the named setting gave, may not be listened on. */
    public void require(String setting, String host) {
        if (!allows(host)) {
            throw new ConfigurationException(refusal(setting, host), Set.of(setting));
        }
    }

    public boolean allows(String host) {
        return networkAllowed || isLoopback(host);
    }

    public static String refusal(String setting, String host) {
        return setting + " would listen on " + host + ", beyond loopback, where anyone who reaches it is let in."
                + " Use 127.0.0.1, or set KVSTREAM_ALLOW_UNAUTHENTICATED_NETWORK=true.";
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

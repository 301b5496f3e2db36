package dev.kvstream.publisher;

import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.annotations.QuarkusMain;
import java.security.Security;

/** Starts the service. */
@QuarkusMain
public final class PublisherMain {
    private PublisherMain() {}

    public static void main(String... arguments) {
        // The JDK would hide a pod's arrival for half a minute, and reads these only before its first look-up.
        Security.setProperty("networkaddress.cache.ttl", "1");
        Security.setProperty("networkaddress.cache.negative.ttl", "1");
        Quarkus.run(arguments);
    }
}

package dev.kvstream.service;

import io.quarkus.runtime.configuration.ConfigurationException;
import java.time.Duration;
import java.util.Set;

/** Checks on settings that stop the start, with the setting's name. */
public final class Settings {
    private Settings() {}

    public static void requirePositive(String name, Duration value) {
        if (value.toMillis() <= 0) {
            throw new ConfigurationException(name + ": must be 1 ms or more, not " + value, Set.of(name));
        }
    }

    public static void requirePositive(String name, long value) {
        if (value <= 0) {
            throw new ConfigurationException(name + ": must be 1 or more, not " + value, Set.of(name));
        }
    }
}

package dev.kvstream.log.state;

import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;

/**
 * Decides which streams keep their token ids and salts out of history.
 *
 * @param fallback the installation's default, for a stream whose own setting is empty
 * @param hasKey whether a hash key is set
 */
public record TokenPolicy(String fallback, boolean hasKey) {
    public static final String KEEP = "keep";
    public static final String HASHED = "hashed";
    public static final TokenPolicy DEFAULT = new TokenPolicy(KEEP, false);

    /** Throws {@link MalformedException}, naming the field, unless the value is one of the two. */
    public static void check(String field, String value) {
        if (!value.equals(KEEP) && !value.equals(HASHED)) {
            throw new MalformedException(field + ": " + Names.quote(value) + " is not keep or hashed");
        }
    }

    /** Either {@link #KEEP} or {@link #HASHED}. */
    public String of(StreamSettings settings) {
        return settings.getTokens().isEmpty() ? fallback : settings.getTokens();
    }

    public boolean hashes(StreamSettings settings) {
        return of(settings).equals(HASHED);
    }

    public boolean hashesByDefault(StreamSettings settings) {
        return settings.getTokens().isEmpty() && hashes(settings);
    }

    /** What a definition in the log says, for a reader that does not know the installation's default. */
    public static boolean isHashed(StreamDefinition definition) {
        return definition.getHashedByDefault()
                || definition.getSettings().getTokens().equals(HASHED);
    }

    /** Throws {@link MalformedException}, naming the field, if the value asks for hashes that could not be read again. */
    public void requireKeyFor(String field, String value) {
        if (value.equals(HASHED) && !hasKey) {
            throw new MalformedException(field
                    + ": hashed needs a key; set KVSTREAM_PARTITION_HASH_KEY in the publisher and replay services");
        }
    }
}

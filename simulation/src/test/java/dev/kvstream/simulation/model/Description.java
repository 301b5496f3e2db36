package dev.kvstream.simulation.model;

import java.util.List;

/**
 * What a store said that a hash stands for.
 *
 * @param parent null for a first block
 * @param tokens all the tokens between the parent's end and this block's end
 * @param model empty unless the event names one
 * @param otherKeys the extra keys that are neither the adapter nor the salt
 * @param assumed whether the block's place among the store's tokens was a guess
 */
public record Description(
        Object parent,
        List<Long> tokens,
        List<Long> lookahead,
        String model,
        String lora,
        String salt,
        List<Object> otherKeys,
        boolean assumed) {

    static Description plain(Object parent, List<Long> tokens, String model) {
        return new Description(parent, tokens, List.of(), model, "", "", List.of(), false);
    }

    /** The rule for two descriptions of one hash. */
    boolean replaces(Description first, boolean prefixIsKnown) {
        if (assumed || first.assumed) {
            return !assumed;
        }
        return hasKeys() == first.hasKeys() ? prefixIsKnown && tokens.size() < first.tokens.size() : hasKeys();
    }

    private boolean hasKeys() {
        return !lora.isEmpty() || !salt.isEmpty() || !otherKeys.isEmpty();
    }
}

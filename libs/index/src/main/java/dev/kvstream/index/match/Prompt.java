package dev.kvstream.index.match;

import dev.kvstream.protocol.event.Tokens;

/**
 * What a router is about to send.
 *
 * @param lora the adapter's name, or its id in decimal where the engine gives no name; empty for none
 * @param salt empty for none
 */
public record Prompt(String model, String lora, String salt, Tokens tokens) {}

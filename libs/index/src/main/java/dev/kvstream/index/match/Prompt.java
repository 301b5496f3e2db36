package dev.kvstream.index.match;

/**
 * What a router is about to send.
 *
 * @param lora the adapter's name, or its id in decimal where the engine gives no name; empty for none
 * @param salt empty for none
 */
@SuppressWarnings("ArrayRecordComponent") // A prompt is too long to copy for each match.
public record Prompt(String model, String lora, String salt, long[] tokens) {}

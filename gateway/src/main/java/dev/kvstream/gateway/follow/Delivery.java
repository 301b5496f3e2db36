package dev.kvstream.gateway.follow;

/** An item, and the cursor from which to go on once it has been dealt with; empty where there is none. */
public record Delivery(Item item, String cursor) {}

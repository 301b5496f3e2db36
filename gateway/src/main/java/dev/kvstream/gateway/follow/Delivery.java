package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Position;
import dev.kvstream.gateway.Backend;

/** An item, and the position from which to go on once it has been dealt with. */
public record Delivery(Item item, Position position) {
    public String cursor() {
        return Cursor.encode(Backend.PARTITION, position);
    }
}

package dev.kvstream.gateway.follow;

import dev.kvstream.gateway.position.Cursor;

/** An item, and the cursor from which to go on once it has been dealt with; empty where there is none. */
public record Delivery(Item item, String cursor) {
    /** For a batch, the cursor from which to go on after only that many of its events; empty where there is none. */
    public String cursorInside(int sentEvents) {
        if (cursor.isEmpty()) {
            return "";
        }
        BatchItem batch = (BatchItem) item;
        return Cursor.decode("cursor", cursor)
                .insideLastBatch(batch.partition(), batch.passedEvents(sentEvents))
                .encode();
    }
}

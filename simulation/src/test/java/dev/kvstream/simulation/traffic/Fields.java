package dev.kvstream.simulation.traffic;

import dev.kvstream.simulation.model.Event;
import java.util.LinkedHashMap;
import java.util.Map;

/** Builds an event. A field that is set to null is left out. */
final class Fields {
    private final Map<String, Object> fields = new LinkedHashMap<>();

    static Fields ofType(String type) {
        return new Fields().set("type", type);
    }

    Fields set(String name, Object value) {
        fields.compute(name, (same, old) -> value);
        return this;
    }

    Event build() {
        return new Event(fields);
    }
}

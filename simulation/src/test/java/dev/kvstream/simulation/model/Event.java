package dev.kvstream.simulation.model;

import java.util.List;
import java.util.Map;

/** An event's fields by name. Values are strings, longs, lists and {@link Digest}s, and a nil field is absent. */
public record Event(Map<String, Object> fields) {
    /** A binary value, in hexadecimal. */
    public record Digest(String hex) {}

    public String type() {
        return text("event_type", text("type", ""));
    }

    public Object get(String name) {
        return fields.get(name);
    }

    public String text(String name, String otherwise) {
        return (String) fields.getOrDefault(name, otherwise);
    }

    public long number(String name) {
        return (Long) fields.getOrDefault(name, 0L);
    }

    @SuppressWarnings("unchecked")
    public <T> List<T> list(String name) {
        return (List<T>) fields.getOrDefault(name, List.of());
    }

    @Override
    public String toString() {
        return fields.toString();
    }
}

package dev.kvstream.simulation.model;

import java.util.List;

/** What a router asks to have matched. An empty string means that there is no model, adapter or salt. */
public record Prompt(String model, String lora, String salt, List<Long> tokens) {
    boolean hasAt(int position, List<Long> wanted) {
        int end = position + wanted.size();
        return end <= tokens.size() && tokens.subList(position, end).equals(wanted);
    }
}

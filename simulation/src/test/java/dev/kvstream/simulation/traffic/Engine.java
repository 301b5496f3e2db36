package dev.kvstream.simulation.traffic;

import dev.kvstream.simulation.model.Batch;

/** A source of batches in one engine's style. */
public interface Engine {
    static Engine any(World world, Choices choices) {
        return switch (choices.between(0, 7)) {
            case 0 -> new MooncakeKeys(world, choices);
            case 1 -> new MooncakeObjects(world, choices);
            default -> new BlockEngine(world, choices);
        };
    }

    Batch nextBatch();

    boolean writesArrays();
}

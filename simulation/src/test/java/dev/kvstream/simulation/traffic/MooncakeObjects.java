package dev.kvstream.simulation.traffic;

import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Event;
import dev.kvstream.simulation.traffic.World.Request;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Mooncake from 0.3.12, whose events put an object of one or two blocks in a medium. */
final class MooncakeObjects implements Engine {
    private static final int BLOCK_SIZE = 2;

    private final World world;
    private final Choices choices;
    private final String model;

    MooncakeObjects(World world, Choices choices) {
        this.world = world;
        this.choices = choices;
        this.model = choices.of(null, "llama", "qwen");
    }

    @Override
    public boolean writesArrays() {
        return false;
    }

    @Override
    public Batch nextBatch() {
        return new Batch(
                0L,
                Stream.generate(this::nextEvent).limit(choices.between(1, 4)).toList());
    }

    private Event nextEvent() {
        if (choices.oneIn(150)) {
            return new Fields().set("event_type", "cleared").build();
        }
        Request request = world.plainRequest(choices);
        int blocks = choices.between(1, 2);
        int start = BLOCK_SIZE * choices.between(0, 2);
        int end = start + blocks * BLOCK_SIZE;
        Fields event = new Fields()
                .set("event_type", choices.oneIn(3) ? "removed" : "stored")
                .set("object_key", blocks + "-" + Long.toHexString(request.hashThrough(end, "")))
                .set("tenant_id", choices.of("a", "a", "b"))
                .set("medium", choices.of("cpu", "disk", null))
                .set("seq_hashes", List.of());
        if (event.build().type().equals("removed") || choices.oneIn(8)) {
            return event.build();
        }
        List<Long> hashes = IntStream.rangeClosed(1, blocks)
                .mapToObj(block -> request.hashThrough(start + block * BLOCK_SIZE, ""))
                .toList();
        return event.set("seq_hashes", hashes)
                .set("parent_hash", start == 0 ? null : request.hashThrough(start, ""))
                .set("token_ids", choices.oneIn(8) ? null : request.tokens().subList(start, end))
                .set("model_name", model)
                .build();
    }
}

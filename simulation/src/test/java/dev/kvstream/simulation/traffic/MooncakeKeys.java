package dev.kvstream.simulation.traffic;

import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Event;
import dev.kvstream.simulation.traffic.World.Request;
import java.util.List;
import java.util.stream.Stream;

/** Mooncake before 0.3.12, whose events give a key's replicas. Two keys name each block. */
final class MooncakeKeys implements Engine {
    private static final int BLOCK_SIZE = 4;
    private static final List<List<String>> REPLICAS =
            List.of(List.of("memory", "tcp://a"), List.of("memory", "tcp://b"), List.of("disk", "/cache"));

    private final World world;
    private final Choices choices;
    private final String model;

    MooncakeKeys(World world, Choices choices) {
        this.world = world;
        this.choices = choices;
        this.model = choices.among(World.MODELS);
    }

    @Override
    public boolean writesArrays() {
        return true;
    }

    @Override
    public Batch nextBatch() {
        return new Batch(
                null,
                Stream.generate(this::nextEvent).limit(choices.between(1, 4)).toList());
    }

    private Event nextEvent() {
        if (choices.oneIn(150)) {
            return Fields.ofType("RemoveAllEvent").build();
        }
        Request request = world.plainRequest(choices);
        int start = BLOCK_SIZE * choices.between(0, request.tokens().size() / BLOCK_SIZE - 1);
        String hash = hash(request, start + BLOCK_SIZE);
        Fields event = Fields.ofType(choices.oneIn(3) ? "BlockUpdateEvent" : "BlockStoreEvent")
                .set("mooncake_key", hash + choices.of("-k", "-v"))
                .set(
                        "replicas",
                        REPLICAS.stream().filter(replica -> choices.oneIn(2)).toList());
        if (event.build().type().equals("BlockUpdateEvent") || choices.oneIn(8)) {
            return event.build();
        }
        // These events have only 32 bits for a token.
        List<Long> tokens = request.tokens().subList(start, start + BLOCK_SIZE);
        boolean hasTokens = !choices.oneIn(8) && tokens.stream().allMatch(token -> token < 1L << 32);
        return event.set("model_name", model)
                .set("block_size", choices.of(4L, 1L << 20))
                .set("block_hash", hash)
                .set("parent_block_hash", start == 0 ? "" : hash(request, start))
                .set("token_ids", hasTokens ? tokens : List.of())
                .build();
    }

    private static String hash(Request request, int end) {
        return "h" + Long.toHexString(request.hashThrough(end, ""));
    }
}

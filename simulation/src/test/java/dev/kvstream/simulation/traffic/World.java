package dev.kvstream.simulation.traffic;

import dev.kvstream.simulation.model.Prompt;
import java.util.ArrayList;
import java.util.List;

/** The few requests that all engines of a run serve. They share prefixes, and some differ only in their keys. */
public final class World {
    public static final List<String> MODELS = List.of("llama", "llama", "llama", "qwen", "");

    /**
     * A request to an engine. An empty adapter or salt means none.
     *
     * @param imageAt the position of an image among the tokens, or -1
     */
    record Request(List<Long> tokens, String lora, String salt, int imageAt) {
        /** A hash of everything up to that position, as an engine would make it. */
        long hashThrough(int end, String hashFunction) {
            String content = hashFunction + lora + "/" + salt + (imageAt >= 0 && imageAt < end)
                    + tokens.subList(0, Math.min(end, tokens.size()));
            return content.chars()
                    .asLongStream()
                    .reduce(end, (hash, next) -> Long.rotateLeft(hash ^ next, 29) * 0x9E3779B97F4A7C15L);
        }
    }

    private final List<Request> requests = new ArrayList<>();

    /**
     * Whether an offload tier may send stores whose meaning depends on what is remembered of their blocks: stores without
     * the adapter, the salt and the extra keys, and stores without tokens where groups differ in block size.
     */
    final boolean hasVagueOffloads;

    public World(Choices choices, boolean hasVagueOffloads) {
        this.hasVagueOffloads = hasVagueOffloads;
        List<Long> previous = List.of();
        for (int i = 0; i < 5; i++) {
            List<Long> tokens = new ArrayList<>(previous.subList(0, choices.between(0, previous.size())));
            for (int length = choices.between(9, 17); tokens.size() < length; ) {
                tokens.add(choices.of(0L, 1L, 2L, 300L, 70_000L, choices.oneIn(8) ? 5_000_000_000L : 3L));
            }
            requests.add(new Request(tokens, "", "", -1));
            previous = choices.among(requests).tokens();
        }
        requests.add(new Request(requests.get(0).tokens(), "sql", "", -1));
        requests.add(new Request(requests.get(0).tokens(), choices.of("", "sql"), "pepper", -1));
        requests.add(new Request(requests.get(1).tokens(), "", "", choices.between(0, 6)));
    }

    Request anyRequest(Choices choices) {
        return choices.among(requests);
    }

    Request plainRequest(Choices choices) {
        return choices.among(requests.subList(0, 5));
    }

    /** Each request in full, for each model. */
    public List<Prompt> wholePrompts() {
        return MODELS.stream()
                .distinct()
                .flatMap(model -> requests.stream()
                        .map(request -> new Prompt(model, request.lora(), request.salt(), request.tokens())))
                .distinct()
                .toList();
    }

    /** A request's prompt, which may be cut short or have one token changed. */
    public Prompt anyPrompt(Choices choices) {
        Request request = anyRequest(choices);
        List<Long> tokens = new ArrayList<>(request.tokens());
        if (choices.oneIn(4)) {
            tokens.set(choices.between(0, tokens.size() - 1), 99L);
        } else if (choices.oneIn(4)) {
            tokens = tokens.subList(0, choices.between(1, tokens.size()));
        }
        return new Prompt(choices.among(MODELS), request.lora(), request.salt(), tokens);
    }
}

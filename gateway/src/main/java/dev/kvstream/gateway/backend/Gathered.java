package dev.kvstream.gateway.backend;

import dev.kvstream.service.Futures;
import dev.kvstream.service.error.Failures;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.IntFunction;

/** What each of several partitions answered. Those that are down are named, and fail the whole only if all are. */
public record Gathered<T>(SortedMap<Integer, T> answers, List<Integer> unavailable) {
    public static <T> CompletableFuture<Gathered<T>> from(
            Collection<Integer> partitions, IntFunction<CompletableFuture<T>> call) {
        Map<Integer, CompletableFuture<T>> calls = new TreeMap<>();
        partitions.forEach(partition -> calls.put(partition, Futures.start(() -> call.apply(partition))));
        return CompletableFuture.allOf(calls.values().toArray(CompletableFuture[]::new))
                .handle((done, anyFailure) -> {
                    Gathered<T> gathered = new Gathered<>(new TreeMap<>(), new ArrayList<>());
                    calls.forEach((partition, answer) -> {
                        try {
                            gathered.answers.put(partition, answer.join());
                        } catch (CompletionException e) {
                            gathered.unavailable.add(partition);
                            if (!Failures.isRetryable(e) || gathered.unavailable.size() == calls.size()) {
                                throw e;
                            }
                        }
                    });
                    return gathered;
                });
    }
}

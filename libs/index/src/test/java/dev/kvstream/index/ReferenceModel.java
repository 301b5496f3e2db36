package dev.kvstream.index;

import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** What a stream holds, in the plainest terms: each held thing with its tokens, found by trying them all. */
final class ReferenceModel {
    private record Thing(String id, String parent, List<Long> tokens, String lora, String salt) {}

    private final Map<String, Thing> things = new TreeMap<>();

    /** For each block, key or object, its tiers, each as often as it is referenced. */
    private final Map<String, List<String>> tiers = new TreeMap<>();

    void apply(KvCacheEvent event) {
        if (event instanceof BlockStored stored) {
            String group = "g" + Objects.requireNonNullElse(stored.groupIdx(), 0L) + ":";
            String parent = stored.parentBlockHash() == null ? "" : group + stored.parentBlockHash();
            List<Long> tokens = stored.tokenIds().ids().boxed().toList();
            for (BlockHash hash : stored.blockHashes()) {
                int length = (int) Math.min(stored.blockSize(), tokens.size());
                describe(
                        group + hash,
                        new Thing(
                                group + hash,
                                parent,
                                tokens.subList(0, length),
                                Objects.toString(stored.loraName(), ""),
                                Objects.toString(stored.cacheSalt(), "")));
                tiersOf(group + hash).add(Objects.requireNonNullElse(stored.medium(), "GPU"));
                tokens = tokens.subList(length, tokens.size());
                parent = group + hash;
            }
        } else if (event instanceof BlockRemoved removed) {
            String group = "g" + Objects.requireNonNullElse(removed.groupIdx(), 0L) + ":";
            removed.blockHashes()
                    .forEach(hash -> tiersOf(group + hash).remove(Objects.requireNonNullElse(removed.medium(), "GPU")));
        } else if (event instanceof BlockStoreEvent store) {
            StoreEventInfo info = store.info();
            describe(
                    store.mooncakeKey(),
                    new Thing(
                            info.blockHash(),
                            info.parentBlockHash(),
                            info.tokenIds().ids().boxed().toList(),
                            "",
                            ""));
            apply(new BlockUpdateEvent(store.mooncakeKey(), store.replicas()));
        } else if (event instanceof BlockUpdateEvent update) {
            tiers.put(
                    update.mooncakeKey(),
                    new ArrayList<>(
                            update.replicas().stream().map(Replica::type).toList()));
        } else if (event instanceof ObjectEvent object) {
            apply(object);
        } else {
            tiers.clear();
        }
        tiers.values().removeIf(List::isEmpty);
        things.keySet().retainAll(tiers.keySet());
    }

    private void apply(ObjectEvent object) {
        tiersOf(object.objectKey()).removeIf(tier -> object.medium() == null || tier.equals(object.medium()));
        if (object.type().equals(ObjectEvent.STORED)) {
            tiersOf(object.objectKey()).add(object.medium());
            object.seqHashes()
                    .forEach(hash -> describe(
                            object.objectKey(),
                            new Thing(
                                    hash.toString(),
                                    Objects.toString(object.parentHash(), ""),
                                    object.tokenIds().ids().boxed().toList(),
                                    "",
                                    "")));
        }
    }

    /** Everything that is held, in a form that can be compared. */
    List<String> describe() {
        return tiers.entrySet().stream()
                .map(held -> held.getKey() + held.getValue().stream().sorted().toList() + things.get(held.getKey()))
                .toList();
    }

    Optional<Match> match(String stream, Prompt prompt) {
        List<Long> rest = prompt.tokens().ids().boxed().toList();
        Set<String> parents = Set.of("");
        Set<String> unbroken = null;
        Map<String, Integer> byTier = new HashMap<>();
        int blocks = 0;
        int tokens = 0;
        while (true) {
            List<String> next = continuations(parents, rest, prompt);
            if (next.isEmpty()) {
                return blocks == 0 ? Optional.empty() : Optional.of(new Match(stream, blocks, tokens, byTier));
            }
            int length = things.get(next.get(0)).tokens().size();
            Set<String> here =
                    next.stream().flatMap(name -> tiers.get(name).stream()).collect(Collectors.toSet());
            unbroken = unbroken == null
                    ? here
                    : unbroken.stream().filter(here::contains).collect(Collectors.toSet());
            blocks++;
            tokens += length;
            for (String tier : unbroken) {
                byTier.put(tier, tokens);
            }
            rest = rest.subList(length, rest.size());
            parents = next.stream().map(name -> things.get(name).id()).collect(Collectors.toSet());
        }
    }

    private List<String> continuations(Set<String> parents, List<Long> rest, Prompt prompt) {
        List<String> fitting = things.keySet().stream()
                .filter(name -> {
                    Thing thing = things.get(name);
                    return parents.contains(thing.parent())
                            && thing.lora().equals(prompt.lora())
                            && thing.salt().equals(prompt.salt())
                            && thing.tokens().size() <= rest.size()
                            && thing.tokens()
                                    .equals(rest.subList(0, thing.tokens().size()));
                })
                .toList();
        int longest = fitting.stream()
                .mapToInt(name -> things.get(name).tokens().size())
                .max()
                .orElse(0);
        return fitting.stream()
                .filter(name -> things.get(name).tokens().size() == longest)
                .toList();
    }

    private void describe(String name, Thing thing) {
        if (!thing.tokens().isEmpty()) {
            things.putIfAbsent(name, thing);
        }
    }

    private List<String> tiersOf(String name) {
        return tiers.computeIfAbsent(name, key -> new ArrayList<>());
    }
}

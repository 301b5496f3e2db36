package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.Blocks;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.Tokens;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.Value;

/** The blocks of vLLM and SGLang, counted by medium. A block outlives its parent, and keeps the first tokens given for it. */
final class EngineBlocks {
    private static final int MAX_RUN_BLOCKS = 64;
    private static final int MAX_RUN_TOKENS = 16_384;
    /** By their count. Nearly every block has one of these, and shares it. */
    private static final List<Map<String, Integer>> ONLY_ON_GPU = IntStream.rangeClosed(0, Blocks.MAX_REFERENCES)
            .mapToObj(count -> count == 0 ? Map.<String, Integer>of() : Map.of("GPU", count))
            .toList();

    final WeighedMap<Block.Id, Block> blocks = new WeighedMap<>(Block::bytes);

    /** Shared by as many stores as have it, to save memory. */
    private Block.@Nullable Kind lastKind;

    void store(BlockStored event) {
        List<BlockHash> hashes = event.blockHashes();
        int length = Blocks.lengthOf(hashes.size(), event.tokenIds(), event.blockSize());
        Block.Kind kind = share(Block.Kind.of(event, length));
        List<@Nullable Value> extraKeys = Blocks.extraKeysOf(event);
        String medium = Blocks.mediumOf(event.medium());
        for (int i = 0; i < hashes.size(); i++) {
            Block.Id id = new Block.Id(hashes.get(i), Blocks.groupOf(event.groupIdx()));
            Block old = blocks.get(id);
            Map<String, Integer> references = count(old == null ? Map.of() : old.references(), medium, 1);
            if (old != null && (old.content() != null || length == 0)) {
                blocks.set(id, new Block(old.hash(), old.kind(), old.content(), references));
                continue;
            }
            Block.Content content = length == 0
                    ? null
                    : new Block.Content(
                            i == 0 ? event.parentBlockHash() : hashes.get(i - 1),
                            event.tokenIds().slice(i * length, Blocks.endOf(i, length, event.tokenIds())),
                            extraKeys.get(i));
            blocks.set(id, new Block(id.hash(), kind, content, references));
        }
    }

    void remove(BlockRemoved event) {
        for (BlockHash hash : event.blockHashes()) {
            Block.Id id = new Block.Id(hash, Blocks.groupOf(event.groupIdx()));
            Block old = blocks.get(id);
            if (old != null) {
                Map<String, Integer> left = count(old.references(), Blocks.mediumOf(event.medium()), -1);
                blocks.set(id, left.isEmpty() ? null : new Block(old.hash(), old.kind(), old.content(), left));
            }
        }
    }

    /** Adds a store for each chain of like blocks, in each medium, as often as it is referenced there. */
    static void describe(List<Block> unordered, List<Supplier<KvCacheEvent>> events) {
        List<Block> ordered = ParentsFirst.sort(unordered, Block::id, Block::parentId);
        int start = 0;
        for (int end = 1; end <= ordered.size(); end++) {
            boolean full = end - start == MAX_RUN_BLOCKS
                    || (end - start) * ordered.get(start).kind().size() >= MAX_RUN_TOKENS;
            if (end == ordered.size() || full || !ordered.get(end).continues(ordered.get(end - 1))) {
                List<Block> run = ordered.subList(start, end);
                new TreeMap<>(run.get(0).references())
                        .forEach((medium, count) ->
                                events.addAll(Collections.nCopies(count, () -> storeOf(run, medium))));
                start = end;
            }
        }
    }

    private static BlockStored storeOf(List<Block> run, String medium) {
        Block.Kind kind = run.get(0).kind();
        List<Block.Content> contents =
                run.stream().map(Block::content).filter(Objects::nonNull).toList();
        return new BlockStored(
                run.stream().map(Block::hash).toList(),
                contents.isEmpty() ? null : contents.get(0).parent,
                Tokens.expand(contents.stream().map(content -> content.tokens).toList()),
                kind.size(),
                kind.loraId(),
                medium,
                kind.loraName(),
                joinExtraKeys(contents),
                kind.group(),
                kind.specKind(),
                kind.slidingWindow(),
                kind.salt());
    }

    private static @Nullable Packed joinExtraKeys(List<Block.Content> contents) {
        if (contents.stream().allMatch(content -> content.extraKeys == null)) {
            return null;
        }
        return Packed.copyOf(BatchWriter.pack(out -> {
            out.packArrayHeader(contents.size());
            for (Block.Content content : contents) {
                if (content.extraKeys == null) {
                    out.packNil();
                } else {
                    content.extraKeys.pack(out);
                }
            }
        }));
    }

    private static Map<String, Integer> count(Map<String, Integer> references, String medium, int change) {
        int before = references.getOrDefault(medium, 0);
        int count = Math.max(0, Math.min(Blocks.MAX_REFERENCES, before + change));
        if (medium.equals("GPU") && references.size() == Integer.signum(before)) {
            return ONLY_ON_GPU.get(count);
        }
        Map<String, Integer> counted = new HashMap<>(references);
        if (count > 0) {
            counted.put(medium, count);
        } else {
            counted.remove(medium);
        }
        return Map.copyOf(counted);
    }

    private Block.Kind share(Block.Kind kind) {
        if (!kind.equals(lastKind)) {
            lastKind = kind;
        }
        return requireNonNull(lastKind);
    }
}

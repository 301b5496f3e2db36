package dev.kvstream.index;

import dev.kvstream.index.match.Prompt;
import dev.kvstream.protocol.convert.TextHash;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.stream.IntStream;

/** Events in any order about a small world of prompts, in which a hash always names the same block. */
final class RandomEngine {
    private static final List<String> MEDIA = Arrays.asList(null, "GPU", "CPU");
    private static final List<String> REPLICA_TYPES = List.of("memory", "disk", "local_disk");

    private final Random random;
    private final int style;
    private final int blockSize;
    private final Long group;

    RandomEngine(Random random) {
        this.random = random;
        this.style = random.nextInt(4);
        this.blockSize = 2 + random.nextInt(2);
        this.group = random.nextBoolean() ? null : (long) random.nextInt(2);
    }

    static Prompt prompt(Random random) {
        long[] tokens = random.longs(1 + random.nextInt(10), 0, 5)
                .map(token -> token == 0 ? (1L << 32) - 1 : 7)
                .toArray();
        return new Prompt(
                "m", random.nextInt(8) == 0 ? "sql" : "", random.nextInt(8) == 0 ? "pepper" : "", Tokens.of(tokens));
    }

    KvCacheEvent next() {
        if (random.nextInt(300) == 0) {
            return new AllBlocksCleared();
        }
        Prompt prompt = prompt(random);
        int blocks = (prompt.tokens().positions() + blockSize - 1) / blockSize;
        int first = random.nextInt(blocks);
        if (style > 1) {
            return blocks(prompt, first, first + 1 + random.nextInt(blocks - first));
        }
        Prompt plain = new Prompt("m", "", "", prompt.tokens());
        return style == 0 ? key(plain, first) : object(plain, first);
    }

    private KvCacheEvent blocks(Prompt prompt, int first, int end) {
        List<BlockHash> hashes = IntStream.range(first, end)
                .mapToObj(block -> hash(prompt, block))
                .toList();
        String medium = MEDIA.get(random.nextInt(MEDIA.size()));
        if (random.nextInt(5) < 2) {
            return new BlockRemoved(hashes, medium, group);
        }
        boolean offload = random.nextInt(6) == 0;
        return new BlockStored(
                hashes,
                offload ? null : hash(prompt, first - 1),
                offload ? Tokens.NONE : tokens(prompt, first, end),
                blockSize,
                null,
                medium,
                prompt.lora().isEmpty() ? null : prompt.lora(),
                null,
                group,
                null,
                null,
                prompt.salt().isEmpty() ? null : prompt.salt());
    }

    private KvCacheEvent key(Prompt prompt, int block) {
        String key = "k" + hash(prompt, block);
        List<Replica> replicas = REPLICA_TYPES.stream()
                .filter(type -> random.nextBoolean())
                .map(type -> new Replica(type, "at"))
                .toList();
        StoreEventInfo info = new StoreEventInfo(
                "m",
                4096,
                hash(prompt, block).toString(),
                Objects.toString(hash(prompt, block - 1), ""),
                tokens(prompt, block, block + 1));
        return switch (random.nextInt(5)) {
            case 0 -> new BlockUpdateEvent(key, replicas);
            case 1 -> new BlockStoreEvent(key, replicas);
            default -> new BlockStoreEvent(key, replicas, info);
        };
    }

    private KvCacheEvent object(Prompt prompt, int block) {
        boolean stores = random.nextInt(3) > 0;
        boolean described = stores && random.nextInt(4) > 0;
        String medium = Arrays.asList("cpu", "disk", null).get(random.nextInt(stores ? 2 : 3));
        return new ObjectEvent(
                stores ? ObjectEvent.STORED : ObjectEvent.REMOVED,
                "o" + hash(prompt, block),
                described ? List.of(hash(prompt, block)) : List.of(),
                described ? hash(prompt, block - 1) : null,
                described ? tokens(prompt, block, block + 1) : Tokens.NONE,
                null,
                medium,
                null,
                "tenant",
                "backend",
                null);
    }

    private Tokens tokens(Prompt prompt, int first, int end) {
        return prompt.tokens().slice(first * blockSize, Math.min(prompt.tokens().positions(), end * blockSize));
    }

    private BlockHash hash(Prompt prompt, int block) {
        return block < 0
                ? null
                : BlockHash.of(TextHash.of(prompt.lora() + "/" + prompt.salt() + tokens(prompt, 0, block + 1)));
    }
}

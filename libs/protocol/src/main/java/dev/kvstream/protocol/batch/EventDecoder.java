package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** Builds the typed form of an understood event. */
final class EventDecoder implements EventView.FieldVisitor<RuntimeException> {
    private String key = "";
    private List<Replica> replicas = List.of();
    private List<BlockHash> blockHashes = List.of();
    private List<BlockHash> seqHashes = List.of();
    private Tokens tokens = Tokens.NONE;
    private String hashText = "";
    private String parentText = "";
    private @Nullable BlockHash parentBlock;
    private @Nullable BlockHash parent;
    private @Nullable Packed extraKeys;
    private @Nullable Long blockSize;
    private @Nullable Long loraId;
    private @Nullable Long group;
    private @Nullable Long slidingWindow;
    private @Nullable Long eventId;
    private @Nullable String model;
    private @Nullable String medium;
    private @Nullable String loraName;
    private @Nullable String specKind;
    private @Nullable String salt;
    private @Nullable String objectKey;
    private @Nullable String tenant;
    private @Nullable String backend;

    private EventDecoder() {}

    static KvCacheEvent decode(EventView view) {
        EventDecoder decoder = new EventDecoder();
        view.forEachField(decoder);
        return decoder.build(view.type());
    }

    @Override
    public void visit(String name, FieldKind kind, PackReader in) {
        switch (name) {
            case "mooncake_key" -> key = textOrEmpty(in);
            case "replicas" -> readReplicas(kind, in);
            case "block_hashes" -> blockHashes = Values.readHashes(in);
            case "seq_hashes" -> seqHashes = Values.readHashes(in);
            case "token_ids" -> tokens = Values.readTokens(in);
            case "block_hash" -> hashText = textOrEmpty(in);
            case "parent_block_hash" -> readParent(kind, in);
            case "parent_hash" -> parent = Values.readHash(in);
            case "extra_keys" -> readExtraKeys(in);
            case "block_size" -> blockSize = Values.readInteger(in);
            case "lora_id" -> loraId = Values.readInteger(in);
            case "group_idx" -> group = Values.readInteger(in);
            case "kv_cache_spec_sliding_window" -> slidingWindow = Values.readInteger(in);
            case "event_id" -> eventId = Values.readInteger(in);
            case "model_name" -> model = Values.readText(in);
            case "medium" -> medium = Values.readText(in);
            case "lora_name" -> loraName = Values.readText(in);
            case "kv_cache_spec_kind" -> specKind = Values.readText(in);
            case "cache_salt" -> salt = Values.readText(in);
            case "object_key" -> objectKey = Values.readText(in);
            case "tenant_id" -> tenant = Values.readText(in);
            case "backend_id" -> backend = Values.readText(in);
            default -> in.skip(0);
        }
    }

    /** In an engine's map, this is a key that nobody has checked. */
    private void readReplicas(FieldKind kind, PackReader in) {
        if (kind == FieldKind.REPLICAS) {
            replicas = Values.readReplicas(in);
        } else {
            in.skip(0);
        }
    }

    private void readParent(FieldKind kind, PackReader in) {
        if (kind == FieldKind.TEXT) {
            parentText = textOrEmpty(in);
        } else {
            parentBlock = Values.readHash(in);
        }
    }

    private void readExtraKeys(PackReader in) {
        if (in.type() == ValueType.NIL) {
            in.skip(0);
        } else {
            extraKeys = in.packed();
        }
    }

    private KvCacheEvent build(String type) {
        long size = blockSize == null ? 0 : blockSize;
        return switch (type) {
            case BlockStoreEvent.TYPE ->
                new BlockStoreEvent(
                        key,
                        replicas,
                        new StoreEventInfo(Objects.requireNonNullElse(model, ""), size, hashText, parentText, tokens));
            case BlockUpdateEvent.TYPE -> new BlockUpdateEvent(key, replicas);
            case RemoveAllEvent.TYPE -> new RemoveAllEvent();
            case BlockStored.TYPE ->
                new BlockStored(
                        blockHashes,
                        parentBlock,
                        tokens,
                        size,
                        loraId,
                        medium,
                        loraName,
                        extraKeys,
                        group,
                        specKind,
                        slidingWindow,
                        salt);
            case BlockRemoved.TYPE -> new BlockRemoved(blockHashes, medium, group);
            case AllBlocksCleared.TYPE -> new AllBlocksCleared();
            default ->
                new ObjectEvent(
                        type,
                        objectKey,
                        seqHashes.isEmpty() ? blockHashes : seqHashes,
                        parent == null ? parentBlock : parent,
                        tokens,
                        blockSize,
                        medium,
                        model,
                        tenant,
                        backend,
                        eventId);
        };
    }

    private static String textOrEmpty(PackReader in) {
        return Objects.requireNonNullElse(Values.readText(in), "");
    }
}

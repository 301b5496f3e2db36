package dev.kvstream.gateway.grpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.Utf8;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.v1.BlocksRemoved;
import dev.kvstream.api.v1.BlocksStored;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.Hash;
import dev.kvstream.api.v1.KeyReplica;
import dev.kvstream.api.v1.KeyStored;
import dev.kvstream.api.v1.ObjectChanged;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.json.CloudEventJson;
import dev.kvstream.gateway.publish.PublishService;
import dev.kvstream.gateway.publish.PublishSize;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventSchema;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.List;

/** Packs the events of a gRPC publish as their engines would. */
final class PublishRequestConverter {
    private static final int MAX_PAYLOADS = 4096;

    private PublishRequestConverter() {}

    /** Throws {@link MalformedException} if the request is wrong. */
    static LogPublishRequest toLogRequest(PublishRequest request, Caller caller) {
        LogPublishRequest.Builder publish =
                PublishService.prepare(caller, request.getStream(), request.getAck(), request.getIdempotencyKey());
        requireWithinLimit(request);
        if (request.getEventsCount() > 0) {
            publish.addAllEvents(pack(request.getEventsList()));
        }
        addBatches(request, publish);
        if (request.getCloudEventsCount() > 0) {
            publish.addAllCloudEvents(cloudEvents(request.getCloudEventsList(), caller.user()));
        }
        return publish.build();
    }

    /** Throws {@link MalformedException}, naming the event, if one is wrong. */
    static List<ByteString> pack(List<Event> messages) {
        if (messages.size() > Limits.MAX_BATCH_EVENTS) {
            throw new MalformedException(
                    "events: " + messages.size() + " is over the limit of " + Limits.MAX_BATCH_EVENTS);
        }
        List<ByteString> packed = new ArrayList<>(messages.size());
        for (Event message : messages) {
            try {
                packed.add(UnsafeByteOperations.unsafeWrap(packEvent(message)));
            } catch (MalformedException e) {
                throw new MalformedException("events[" + packed.size() + "]." + e.getMessage(), e);
            }
        }
        return packed;
    }

    /** A message may be a little over 16 MiB, so that a publish of 16 MiB has room for its other fields. */
    private static void requireWithinLimit(PublishRequest request) {
        if (request.getSerializedSize() <= Limits.MAX_PAYLOAD_BYTES) {
            return;
        }
        PublishSize.requireWithinLimit(
                request.getPayloadsCount() == 0 ? "payload" : "payloads",
                request.getPayload().size()
                        + request.getPayloadsList().stream()
                                .mapToLong(ByteString::size)
                                .sum());
        PublishSize.requireWithinLimit(
                "events",
                request.getEventsList().stream()
                        .mapToLong(Event::getSerializedSize)
                        .sum());
        PublishSize.requireWithinLimit(
                "cloud_events",
                request.getCloudEventsList().stream()
                        .mapToLong(Utf8::encodedLength)
                        .sum());
    }

    private static void addBatches(PublishRequest request, LogPublishRequest.Builder publish) {
        if (request.getPayloadsCount() > MAX_PAYLOADS) {
            throw new MalformedException(
                    "payloads: " + request.getPayloadsCount() + " is over the limit of " + MAX_PAYLOADS);
        }
        if (!request.getPayload().isEmpty()) {
            publish.addBatches(request.getPayload());
        }
        publish.addAllBatches(request.getPayloadsList());
    }

    /** Their payloads. Throws {@link MalformedException}, naming the event, if one is wrong. */
    private static List<ByteString> cloudEvents(List<String> bodies, String owner) {
        if (bodies.size() > Limits.MAX_BATCH_EVENTS) {
            throw new MalformedException(
                    "cloud_events: " + bodies.size() + " is over the limit of " + Limits.MAX_BATCH_EVENTS);
        }
        List<ByteString> payloads = new ArrayList<>(bodies.size());
        for (String body : bodies) {
            try {
                payloads.add(CloudEventJson.ofPublish(body.getBytes(UTF_8), owner));
            } catch (MalformedException e) {
                throw new MalformedException("cloud_events[" + payloads.size() + "]." + e.getMessage(), e);
            }
        }
        return payloads;
    }

    private static byte[] packEvent(Event message) {
        KvCacheEvent event = toEvent(message);
        if (event instanceof EngineEvent engineEvent) {
            return BatchWriter.pack(packer -> additionalKeysOf(message).pack(engineEvent, packer));
        }
        return BatchWriter.pack(event::pack);
    }

    private static AdditionalKeys additionalKeysOf(Event message) {
        AdditionalKeys keys = AdditionalKeys.NONE;
        if (message.hasBlockRemoved()) {
            BlocksRemoved removed = message.getBlockRemoved();
            keys = removed.hasLocality() ? keys.withText(AdditionalKeys.LOCALITY, removed.getLocality()) : keys;
            return removed.hasOwnership() ? keys.withText(AdditionalKeys.OWNERSHIP, removed.getOwnership()) : keys;
        }
        BlocksStored stored = message.getBlockStored();
        keys = stored.hasLocality() ? keys.withText(AdditionalKeys.LOCALITY, stored.getLocality()) : keys;
        keys = stored.hasOwnership() ? keys.withText(AdditionalKeys.OWNERSHIP, stored.getOwnership()) : keys;
        keys = stored.hasSessionId() ? keys.withText(AdditionalKeys.SESSION_ID, stored.getSessionId()) : keys;
        if (stored.getLookaheadTokenIdsCount() == 0) {
            return keys;
        }
        return keys.withLookahead(stored.getLookaheadTokenIdsList().stream()
                .map(block -> Tokens.of(ids(block.getTokenIdsList())))
                .toList());
    }

    static KvCacheEvent toEvent(Event message) {
        KvCacheEvent event = switch (message.getBodyCase()) {
            case BLOCK_STORE -> toEvent(message.getBlockStore());
            case BLOCK_UPDATE ->
                new BlockUpdateEvent(
                        message.getBlockUpdate().getMooncakeKey(),
                        replicas(message.getBlockUpdate().getReplicasList()));
            case REMOVE_ALL -> new RemoveAllEvent();
            case BLOCK_STORED -> toEvent(message.getBlockStored());
            case BLOCK_REMOVED -> toEvent(message.getBlockRemoved());
            case ALL_BLOCKS_CLEARED -> new AllBlocksCleared();
            case OBJECT -> toEvent(message.getType(), message.getObject());
            case RAW -> KvBatch.scanEvent(message.getRaw().toByteArray()).raw();
            case BODY_NOT_SET -> throw new MalformedException("body: is missing");
        };
        if (!message.getType().isEmpty() && !message.getType().equals(event.type())) {
            throw new MalformedException("type: " + Names.quote(message.getType()) + " does not match the body, a "
                    + Names.quote(event.type()));
        }
        return event;
    }

    private static KvCacheEvent toEvent(KeyStored store) {
        Tokens tokens = Tokens.of(store.getTokenIdsList().stream()
                .mapToLong(Integer::toUnsignedLong)
                .toArray());
        StoreEventInfo info = new StoreEventInfo(
                store.getModelName(),
                Integer.toUnsignedLong(store.getBlockSize()),
                store.getBlockHash(),
                store.getParentBlockHash(),
                tokens);
        return new BlockStoreEvent(store.getMooncakeKey(), replicas(store.getReplicasList()), info);
    }

    private static KvCacheEvent toEvent(BlocksStored stored) {
        long[] ids = ids(stored.getTokenIdsList());
        return new BlockStored(
                hashes(stored.getBlockHashesList()),
                stored.hasParentBlockHash() ? hash(stored.getParentBlockHash()) : null,
                stored.getTokenPairs() ? Tokens.ofPairs(ids) : Tokens.of(ids),
                stored.getBlockSize(),
                stored.hasLoraId() ? stored.getLoraId() : null,
                stored.hasMedium() ? stored.getMedium() : null,
                stored.hasLoraName() ? stored.getLoraName() : null,
                stored.hasExtraKeys() ? Packed.copyOf(stored.getExtraKeys().toByteArray()) : null,
                stored.hasGroupIdx() ? stored.getGroupIdx() : null,
                stored.hasKvCacheSpecKind() ? stored.getKvCacheSpecKind() : null,
                stored.hasKvCacheSpecSlidingWindow() ? stored.getKvCacheSpecSlidingWindow() : null,
                stored.hasCacheSalt() ? stored.getCacheSalt() : null);
    }

    private static KvCacheEvent toEvent(BlocksRemoved removed) {
        return new BlockRemoved(
                hashes(removed.getBlockHashesList()),
                removed.hasMedium() ? removed.getMedium() : null,
                removed.hasGroupIdx() ? removed.getGroupIdx() : null);
    }

    private static KvCacheEvent toEvent(String type, ObjectChanged object) {
        if (!EventSchema.isObjectTag(type)) {
            throw new MalformedException("type: must be stored, removed or cleared");
        }
        return new ObjectEvent(
                type,
                object.hasObjectKey() ? object.getObjectKey() : null,
                hashes(object.getSeqHashesList()),
                object.hasParentHash() ? hash(object.getParentHash()) : null,
                Tokens.of(ids(object.getTokenIdsList())),
                object.hasBlockSize() ? object.getBlockSize() : null,
                object.hasMedium() ? object.getMedium() : null,
                object.hasModelName() ? object.getModelName() : null,
                object.hasTenantId() ? object.getTenantId() : null,
                object.hasBackendId() ? object.getBackendId() : null,
                object.hasEventId() ? object.getEventId() : null);
    }

    private static long[] ids(List<Long> ids) {
        return ids.stream().mapToLong(Long::longValue).toArray();
    }

    private static List<Replica> replicas(List<KeyReplica> replicas) {
        return replicas.stream()
                .map(replica -> new Replica(replica.getType(), replica.getLocation()))
                .toList();
    }

    private static List<BlockHash> hashes(List<Hash> hashes) {
        return hashes.stream().map(PublishRequestConverter::hash).toList();
    }

    private static BlockHash hash(Hash hash) {
        return hash.hasDigest() ? BlockHash.of(hash.getDigest().toByteArray()) : BlockHash.of(hash.getBits());
    }
}

package dev.kvstream.gateway.grpc;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.v1.BlocksRemoved;
import dev.kvstream.api.v1.BlocksStored;
import dev.kvstream.api.v1.Cleared;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.Hash;
import dev.kvstream.api.v1.KeyReplica;
import dev.kvstream.api.v1.KeyStored;
import dev.kvstream.api.v1.LookaheadTokens;
import dev.kvstream.api.v1.ObjectChanged;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Events to and from the gRPC API's messages. */
final class EventMessages {
    private EventMessages() {}

    /** The event with all of the fields that its message has. */
    static Event toMessage(EventView event) {
        return toMessage(event.decode(), AdditionalKeys.of(event));
    }

    private static Event toMessage(KvCacheEvent event, AdditionalKeys keys) {
        Event.Builder message = Event.newBuilder().setType(event.type());
        if (event instanceof BlockStoreEvent store) {
            message.setBlockStore(toMessage(store));
        } else if (event instanceof BlockUpdateEvent update) {
            message.getBlockUpdateBuilder()
                    .setMooncakeKey(update.mooncakeKey())
                    .addAllReplicas(replicaMessages(update.replicas()));
        } else if (event instanceof RemoveAllEvent) {
            message.setRemoveAll(Cleared.getDefaultInstance());
        } else if (event instanceof BlockStored stored) {
            message.setBlockStored(toMessage(stored, keys));
        } else if (event instanceof BlockRemoved removed) {
            BlocksRemoved.Builder blocks =
                    message.getBlockRemovedBuilder().addAllBlockHashes(hashMessages(removed.blockHashes()));
            ifSet(removed.medium(), blocks::setMedium);
            ifSet(removed.groupIdx(), blocks::setGroupIdx);
            ifSet(keys.text(AdditionalKeys.LOCALITY), blocks::setLocality);
            ifSet(keys.text(AdditionalKeys.OWNERSHIP), blocks::setOwnership);
        } else if (event instanceof AllBlocksCleared) {
            message.setAllBlocksCleared(Cleared.getDefaultInstance());
        } else if (event instanceof ObjectEvent object) {
            message.setObject(toMessage(object));
        } else {
            message.setRaw(UnsafeByteOperations.unsafeWrap(BatchWriter.pack(event::pack)));
        }
        return message.build();
    }

    private static KeyStored.Builder toMessage(BlockStoreEvent store) {
        StoreEventInfo info = store.info();
        KeyStored.Builder message = KeyStored.newBuilder()
                .setMooncakeKey(store.mooncakeKey())
                .addAllReplicas(replicaMessages(store.replicas()))
                .setModelName(info.modelName())
                .setBlockSize((int) info.blockSize())
                .setBlockHash(info.blockHash())
                .setParentBlockHash(info.parentBlockHash());
        info.tokenIds().ids().forEach(id -> message.addTokenIds((int) id));
        return message;
    }

    private static BlocksStored.Builder toMessage(BlockStored stored, AdditionalKeys keys) {
        BlocksStored.Builder message = BlocksStored.newBuilder()
                .addAllBlockHashes(hashMessages(stored.blockHashes()))
                .setTokenPairs(stored.tokenIds().pairs())
                .setBlockSize(stored.blockSize());
        stored.tokenIds().ids().forEach(message::addTokenIds);
        ifSet(stored.parentBlockHash(), parent -> message.setParentBlockHash(toMessage(parent)));
        ifSet(stored.loraId(), message::setLoraId);
        ifSet(stored.medium(), message::setMedium);
        ifSet(stored.loraName(), message::setLoraName);
        ifSet(stored.extraKeys(), extra -> message.setExtraKeys(ByteString.copyFrom(extra.toByteArray())));
        ifSet(stored.groupIdx(), message::setGroupIdx);
        ifSet(stored.kvCacheSpecKind(), message::setKvCacheSpecKind);
        ifSet(stored.kvCacheSpecSlidingWindow(), message::setKvCacheSpecSlidingWindow);
        ifSet(stored.cacheSalt(), message::setCacheSalt);
        ifSet(keys.text(AdditionalKeys.LOCALITY), message::setLocality);
        ifSet(keys.text(AdditionalKeys.OWNERSHIP), message::setOwnership);
        ifSet(keys.text(AdditionalKeys.SESSION_ID), message::setSessionId);
        for (Tokens tokens : keys.lookahead()) {
            LookaheadTokens.Builder block = message.addLookaheadTokenIdsBuilder();
            tokens.ids().forEach(block::addTokenIds);
        }
        return message;
    }

    private static ObjectChanged.Builder toMessage(ObjectEvent object) {
        ObjectChanged.Builder message = ObjectChanged.newBuilder().addAllSeqHashes(hashMessages(object.seqHashes()));
        object.tokenIds().ids().forEach(message::addTokenIds);
        ifSet(object.objectKey(), message::setObjectKey);
        ifSet(object.parentHash(), parent -> message.setParentHash(toMessage(parent)));
        ifSet(object.blockSize(), message::setBlockSize);
        ifSet(object.medium(), message::setMedium);
        ifSet(object.modelName(), message::setModelName);
        ifSet(object.tenantId(), message::setTenantId);
        ifSet(object.backendId(), message::setBackendId);
        ifSet(object.eventId(), message::setEventId);
        return message;
    }

    private static Hash toMessage(BlockHash hash) {
        Hash.Builder message = Hash.newBuilder().setBits(hash.bits());
        hash.digest().ifPresent(digest -> message.setDigest(ByteString.copyFrom(digest)));
        return message.build();
    }

    private static List<Hash> hashMessages(List<BlockHash> hashes) {
        return hashes.stream().map(EventMessages::toMessage).toList();
    }

    private static List<KeyReplica> replicaMessages(List<Replica> replicas) {
        return replicas.stream()
                .map(replica -> KeyReplica.newBuilder()
                        .setType(replica.type())
                        .setLocation(replica.location())
                        .build())
                .toList();
    }

    private static <T> void ifSet(@Nullable T value, Consumer<T> setter) {
        if (value != null) {
            setter.accept(value);
        }
    }
}

package dev.kvstream.simulator;

import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** Events as SGLang writes them. Unlike vLLM's, their hashes are signed and they have no adapter name. */
final class SglangEvents {
    private SglangEvents() {}

    record PageStored(long hash, @Nullable Long parent, Tokens tokens) implements KvCacheEvent {
        @Override
        public String type() {
            return BlockStored.TYPE;
        }

        @Override
        public void pack(MessagePacker packer) throws IOException {
            packStart(packer, 7, type(), hash);
            packer.packString("parent_block_hash");
            if (parent == null) {
                packer.packNil();
            } else {
                packer.packLong(parent);
            }
            tokens.pack(packer.packString("token_ids"));
            packer.packString("block_size").packInt(tokens.positions());
            packer.packString("lora_id").packNil();
            packer.packString("medium").packString(EventStyle.MEDIUM);
        }
    }

    record PageRemoved(long hash) implements KvCacheEvent {
        @Override
        public String type() {
            return BlockRemoved.TYPE;
        }

        @Override
        public void pack(MessagePacker packer) throws IOException {
            packStart(packer, 3, type(), hash);
            packer.packString("medium").packString(EventStyle.MEDIUM);
        }
    }

    private static void packStart(MessagePacker packer, int fields, String type, long hash) throws IOException {
        packer.packMapHeader(fields).packString("type").packString(type);
        packer.packString("block_hashes").packArrayHeader(1).packLong(hash);
    }
}

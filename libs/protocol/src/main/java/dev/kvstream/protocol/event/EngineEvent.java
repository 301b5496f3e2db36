package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** An event of vLLM or SGLang, which is an array in their older versions and a map in the newer. */
public sealed interface EngineEvent extends KvCacheEvent permits BlockStored, BlockRemoved, AllBlocksCleared {
    /** Writes the map form. */
    @Override
    void pack(MessagePacker packer) throws IOException;

    void packAsArray(MessagePacker packer) throws IOException;
}

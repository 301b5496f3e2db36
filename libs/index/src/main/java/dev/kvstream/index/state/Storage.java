package dev.kvstream.index.state;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.update.IndexListener;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** What all the trees of one state share. */
final class Storage {
    final NodePool pool = new NodePool();
    final MultisetPool holdings = new MultisetPool();
    final Usage usage = new Usage(null);
    final BitSet cacheIds = new BitSet();
    final BitSet holderIds = new BitSet();
    final ContentFile contents;
    final BlockKeys keys;

    /** Whether any rank has had its tokens hashed in history, since the state was made. */
    boolean hashedInHistory;

    /** How many blocks have hashes that were made with another key, and that key's id for the last of them. */
    long wrongKeyBlocks;

    int wrongKeyId;

    /** Null while nobody listens, as during a load. */
    @Nullable
    IndexListener listener;

    private final NodeContent scratch = new NodeContent();

    Storage(ContentFile contents, BlockKeys keys) {
        this.contents = contents;
        this.keys = keys;
    }

    /** Takes the lowest id that is free. */
    static int takeId(BitSet taken) {
        int id = taken.nextClearBit(0);
        taken.set(id);
        return id;
    }

    long headerOf(int node) {
        return contents.header(pool.content(node));
    }

    NodeContent.Kind kindOf(int node) {
        return NodeContent.kindOf(headerOf(node));
    }

    /** The result is valid until the next call. */
    NodeContent contentOf(int node) {
        return scratch.readFrom(contents, pool.content(node));
    }
}

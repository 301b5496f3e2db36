package dev.kvstream.index.match;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Follows one prompt through one shard. At each step a stream takes the longest of its blocks that goes on with it. */
final class Search {
    /** Streams that have come the same way. Those with blocks of other lengths part from them. */
    private static final class Party {
        long streams;
        long content;
        int blocks;
        int tokens;

        /** For each tier in use, those of the streams that have had every block there. */
        long[] unbroken = new long[0];
    }

    private final Shard shard;
    private final Hashes hashes;
    private final Tokens prompt;
    private final int[] tiers;
    private final int[] lengths;
    private final long[] lengthUsers;
    private final long[] found;
    private final int[] tierTokens;
    private final Deque<Party> parties = new ArrayDeque<>();
    private final Consumer<Match> matches;

    Search(Shard shard, Hashes hashes, Tokens prompt, Consumer<Match> matches) {
        this.shard = shard;
        this.hashes = hashes;
        this.prompt = prompt;
        this.matches = matches;
        this.tiers = IntStream.range(0, Tier.COUNT)
                .filter(tier -> shard.holders[tier].size() > 0)
                .toArray();
        this.lengths =
                shard.lengths.keySet().stream().mapToInt(Integer::intValue).toArray();
        this.lengthUsers =
                shard.lengths.values().stream().mapToLong(Long::longValue).toArray();
        this.found = new long[tiers.length];
        this.tierTokens = new int[Long.SIZE * tiers.length];
    }

    void run(long root, long streams) {
        Party all = new Party();
        all.streams = streams;
        all.content = root;
        all.unbroken = new long[tiers.length];
        Arrays.fill(all.unbroken, streams);
        parties.push(all);
        while (!parties.isEmpty()) {
            Party party = parties.pop();
            boolean moving = true;
            while (moving) {
                moving = step(party);
            }
            report(party);
        }
    }

    /** Returns whether the party moved on. Those who did so without the rest are a new party. */
    private boolean step(Party party) {
        for (int i = 0; i < lengths.length; i++) {
            if ((lengthUsers[i] & party.streams) == 0 || lengths[i] > prompt.positions() - party.tokens) {
                continue;
            }
            long content = Hashes.join(party.content, hashes.ofTokens(prompt, party.tokens, party.tokens + lengths[i]));
            long holding = lookUp(content) & party.streams;
            if (holding == party.streams) {
                advance(party, content, lengths[i]);
                return true;
            }
            if (holding != 0) {
                Party ahead = split(party, holding);
                advance(ahead, content, lengths[i]);
                parties.push(ahead);
            }
        }
        return false;
    }

    private long lookUp(long content) {
        long holding = 0;
        for (int t = 0; t < tiers.length; t++) {
            found[t] = shard.holders[tiers[t]].get(content);
            holding |= found[t];
        }
        return holding;
    }

    private static Party split(Party party, long leaving) {
        Party split = new Party();
        split.streams = leaving;
        split.blocks = party.blocks;
        split.tokens = party.tokens;
        split.unbroken = party.unbroken.clone();
        party.streams &= ~leaving;
        return split;
    }

    private void advance(Party party, long content, int length) {
        for (int t = 0; t < tiers.length; t++) {
            endTier(party, t, ~found[t]);
        }
        party.content = content;
        party.blocks++;
        party.tokens += length;
    }

    private void endTier(Party party, int t, long ending) {
        for (long left = party.unbroken[t] & party.streams & ending; left != 0; left &= left - 1) {
            tierTokens[Long.numberOfTrailingZeros(left) * tiers.length + t] = party.tokens;
        }
        party.unbroken[t] &= ~ending;
    }

    private void report(Party party) {
        for (int t = 0; t < tiers.length; t++) {
            endTier(party, t, -1L);
        }
        for (long left = party.blocks == 0 ? 0 : party.streams; left != 0; left &= left - 1) {
            int bit = Long.numberOfTrailingZeros(left);
            Map<String, Integer> byTier = new LinkedHashMap<>(4);
            for (int t = 0; t < tiers.length; t++) {
                if (tierTokens[bit * tiers.length + t] > 0) {
                    byTier.put(Tier.ALL.get(tiers[t]).label, tierTokens[bit * tiers.length + t]);
                }
            }
            matches.accept(new Match(requireNonNull(shard.streams[bit]).name, party.blocks, party.tokens, byTier));
        }
    }
}

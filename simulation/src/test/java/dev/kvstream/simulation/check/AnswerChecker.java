package dev.kvstream.simulation.check;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.KeyLocation;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Match;
import dev.kvstream.simulation.model.Prompt;
import dev.kvstream.simulation.model.StreamModel;
import dev.kvstream.simulation.partition.LocalGateway;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Function;

/** Checks statuses, matches, snapshots and key look-ups against the expectations. */
public final class AnswerChecker {
    /** What a stream's flags allow its answers to be. */
    private enum Accuracy {
        EXACT,
        NEVER_TOO_MUCH,
        UNKNOWN
    }

    private final Expectations expectations;
    private final boolean mayEvict;
    private final Consumer<Situation> reached;

    public AnswerChecker(Expectations expectations, boolean mayEvict, Consumer<Situation> reached) {
        this.expectations = expectations;
        this.mayEvict = mayEvict;
        this.reached = reached;
    }

    /** A Mooncake key that some stream holds at that seqno, or one that none does. The choice takes the options. */
    public String someKey(long seqno, Function<List<String>, String> choice) {
        List<String> keys = expectations.at(seqno).values().stream()
                .flatMap(stream -> stream.model.keys().keySet().stream())
                .toList();
        return keys.isEmpty() ? "absent" : choice.apply(keys);
    }

    /** If {@code behind} is set, the table has a cause of its own to call every answer stale. */
    public void checkMatch(LocalGateway gateway, Prompt prompt, boolean behind) {
        long seqno = gateway.seqno();
        if (expectations.isPassingALoss(seqno)) {
            return;
        }
        MatchResponse answer = gateway.match(prompt);
        Map<String, ExpectedStream> streams = expectations.at(seqno);
        assertThat(answer.getMatchesList()).allMatch(match -> streams.containsKey(match.getStream()));
        boolean anyStale = behind;
        boolean anyIncomplete = false;
        for (String name : streams.keySet()) {
            StreamSummary status = gateway.status(name);
            StreamModel model = streams.get(name).model;
            Accuracy accuracy = checkStatus(name, status, seqno);
            List<PrefixMatch> given = answer.getMatchesList().stream()
                    .filter(match -> match.getStream().equals(name))
                    .toList();
            for (PrefixMatch match : given) {
                assertThat(match.getStale())
                        .as("stale in a match")
                        .isIn(status.getStale(), status.getStale() || behind);
                assertThat(match.hasIncomplete()).as("incomplete in a match").isEqualTo(status.getIncomplete());
            }
            List<Match> expected = model.match(prompt);
            compare(name + " at " + seqno + " for " + prompt, given, expected, accuracy);
            if (accuracy == Accuracy.EXACT && !given.isEmpty() && status.getWithheldBlocks() > 0) {
                reached.accept(Situation.EXACT_MATCH_WITHOUT_TOKENS);
            }

            boolean serves = model.settings().model().equals(prompt.model()) || !expected.isEmpty();
            if (serves) {
                assertThat(answer.getStale() || !status.getStale())
                        .as("the answer is stale if %s is", name)
                        .isTrue();
                assertThat(answer.getIncomplete() || !status.getIncomplete())
                        .as("the answer is incomplete if %s is", name)
                        .isTrue();
            }
            anyStale |= status.getStale() && (serves || status.getNamesModels());
            anyIncomplete |= status.getIncomplete() && (serves || status.getNamesModels());
        }
        assertThat(anyStale || !answer.getStale())
                .as("a stale answer has a cause")
                .isTrue();
        assertThat(anyIncomplete || !answer.getIncomplete())
                .as("an incomplete answer has a cause")
                .isTrue();
    }

    public void checkSnapshot(List<SnapshotPart> parts, List<Prompt> prompts) {
        SnapshotHeader header = parts.get(0).getHeader();
        long seqno = header.getPosition().getSeqno();
        Map<String, ExpectedStream> streams = expectations.at(seqno);
        assertThat(header.getStreamsList()).allMatch(stream -> streams.containsKey(stream.getStream()));
        streams.forEach((name, stream) -> {
            StreamSummary status = header.getStreamsList().stream()
                    .filter(summary -> summary.getStream().equals(name))
                    .findAny()
                    .orElse(StreamSummary.getDefaultInstance());
            Accuracy accuracy = checkStatus(name, status, seqno);
            List<Batch> batches = parts.stream()
                    .filter(part -> part.getBatch().getStream().equals(name))
                    .map(part -> Batch.decode(part.getBatch().getPayload().toByteArray()))
                    .toList();
            FoldedSnapshot snapshot = new FoldedSnapshot(
                    name + "'s snapshot at " + seqno,
                    batches,
                    stream.model.settings().model());
            if (parts.stream()
                    .anyMatch(part -> part.getBatch().getStream().equals(name)
                            && part.getBatch().getTokensWithheld())) {
                assertThat(parts)
                        .as("the snapshot says that it is incomplete")
                        .anyMatch(part -> part.getIncompleteStream().equals(name));
                reached.accept(Situation.SNAPSHOT_WITHOUT_TOKENS);
            }
            if (accuracy == Accuracy.EXACT && status.getWithheldBlocks() > 0) {
                snapshot.assertSameKeysAs(stream.model);
            } else if (accuracy == Accuracy.EXACT) {
                snapshot.assertSameAs(stream.model, prompts);
                if (!batches.isEmpty()) {
                    reached.accept(Situation.EXACT_SNAPSHOT);
                }
            } else if (accuracy == Accuracy.NEVER_TOO_MUCH && status.getWithheldBlocks() == 0) {
                snapshot.assertPartOf(stream.model);
            }
        });
    }

    /** The statuses must be those of the answer's cursor. */
    public void checkKey(String key, FindKeyResponse answer, List<StreamSummary> statuses) {
        long seqno = answer.getPosition().getSeqno();
        for (StreamSummary status : statuses) {
            String name = status.getStream();
            KeyLocation given = answer.getStreamsList().stream()
                    .filter(location -> location.getStream().equals(name))
                    .findAny()
                    .orElse(null);
            List<List<String>> expected =
                    expectations.at(seqno).get(name).model.keys().get(key);
            Accuracy accuracy = checkStatus(name, status, seqno);
            if (given == null) {
                assertThat(answer.getDoubtfulStreamsList().contains(name))
                        .as("%s is in doubt", name)
                        .isEqualTo(status.getStale() || status.getIncomplete());
                assertThat(expected == null || accuracy != Accuracy.EXACT)
                        .as("%s lacks %s", name, key)
                        .isTrue();
                continue;
            }
            assertThat(given.getStale()).as("stale in a key's location").isEqualTo(status.getStale());
            if (accuracy != Accuracy.UNKNOWN) {
                assertThat(given.getReplicasList().stream()
                                .map(replica -> List.of(replica.getType(), replica.getLocation()))
                                .toList())
                        .as("%s in %s", key, name)
                        .isEqualTo(expected);
                reached.accept(Situation.KEY_FOUND);
            }
        }
    }

    /** Checks that a stream has the flags that it must have and no others, and returns what they allow. */
    private Accuracy checkStatus(String name, StreamSummary status, long seqno) {
        ExpectedStream stream = expectations.at(seqno).get(name);
        String subject = name + " at " + seqno;
        assertThat(mayEvict || status.getEvicted() == 0)
                .as("%s lost blocks only to a budget", subject)
                .isTrue();
        if (expectations.mayHaveMissedRecords(stream, seqno)) {
            if (status.getStale() || expectations.mayHaveMissedARank(stream)) {
                reached.accept(Situation.STALE_AFTER_MISSED_RECORDS);
                return Accuracy.UNKNOWN;
            }
            assertThat(stream.hasGap())
                    .as("%s is not stale, so it has no gap", subject)
                    .isFalse();
        } else {
            assertThat(status.getStale()).as("%s is stale", subject).isEqualTo(stream.hasGap() || stream.unverified);
        }
        if (status.getStale()) {
            reached.accept(Situation.STALE_AFTER_A_GAP);
        } else if (stream.gapSeqno > 0) {
            reached.accept(Situation.TRUSTED_AGAIN);
        }
        if (status.getEvicted() > 0) {
            assertThat(status.getIncomplete())
                    .as("%s is incomplete after evictions", subject)
                    .isTrue();
            assertThat(stream.model.ranks())
                    .as("the ranks of %s, which has evictions", subject)
                    .isNotEmpty();
            return Accuracy.NEVER_TOO_MUCH;
        }
        assertThat(status.getIncomplete()).as("%s is incomplete", subject).isEqualTo(stream.model.hasAssumedBlocks());
        if (status.getIncomplete()) {
            reached.accept(Situation.ASSUMED_BLOCKS);
        }
        assertThat(status.getBlocksMap()).as("the blocks of %s", subject).isEqualTo(stream.model.blocksByTier());
        return Accuracy.EXACT;
    }

    private void compare(String subject, List<PrefixMatch> messages, List<Match> expected, Accuracy accuracy) {
        List<Match> given = messages.stream()
                .map(match -> new Match(
                        match.hasDpRank() ? Long.valueOf(match.getDpRank()) : null,
                        match.getBlocks(),
                        match.getTokens(),
                        match.getTiersMap()))
                .toList();
        if (accuracy == Accuracy.EXACT) {
            assertThat(given).as(subject).containsExactlyInAnyOrderElementsOf(expected);
            given.forEach(match -> reached.accept(
                    match.tiers().size() > 1 ? Situation.MATCH_IN_SEVERAL_TIERS : Situation.EXACT_MATCH));
            if (given.size() > 1) {
                reached.accept(Situation.MATCH_IN_SEVERAL_RANKS);
            }
        } else if (accuracy == Accuracy.NEVER_TOO_MUCH) {
            assertThat(given)
                    .as("%s, within %s", subject, expected)
                    .allMatch(match -> expected.stream().anyMatch(bound -> isWithin(match, bound)));
            if (!given.containsAll(expected)) {
                reached.accept(Situation.MATCH_CUT_BY_EVICTION);
            }
        }
    }

    private static boolean isWithin(Match match, Match bound) {
        return Objects.equals(match.rank(), bound.rank())
                && match.tokens() <= bound.tokens()
                && match.tiers().entrySet().stream()
                        .allMatch(tier -> tier.getValue() <= bound.tiers().getOrDefault(tier.getKey(), 0));
    }
}

package dev.kvstream.index.common;

import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigInteger;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class PrefixHasherTest {
    private static final BigInteger PRIME = BigInteger.ONE.shiftLeft(61).subtract(BigInteger.ONE);

    private final Random random = new Random(7);

    @Test
    void shouldGiveTheSameKeyFromABlocksHashAsFromItsTokens() {
        for (int round = 0; round < 2000; round++) {
            PrefixHasher hasher = new PrefixHasher(random.nextLong(), random.nextLong());
            long[] tokens = random.longs(random.nextInt(300))
                    .map(bits -> bits >> random.nextInt(64))
                    .toArray();
            int cut = random.nextInt(tokens.length + 1);
            long root = hasher.root("model", "", "salt");

            long head = hasher.extendByHash(root, hasher.hashOfTokens(tokens, 0, cut, 1), cut);
            long whole =
                    hasher.extendByHash(head, hasher.hashOfTokens(tokens, cut, tokens.length, 1), tokens.length - cut);

            assertThat(whole).isPositive().isEqualTo(hasher.extend(root, tokens, 0, tokens.length, 1));
        }
    }

    @Test
    void shouldNotOverflowWithTheLargestTokens() {
        long[] tokens = new long[500];
        Arrays.fill(tokens, (1L << 60) - 1);
        for (int round = 0; round < 200; round++) {
            PrefixHasher hasher = new PrefixHasher(0, random.nextLong());
            BigInteger point = BigInteger.valueOf(hasher.hashOfTokens(new long[] {0}, 0, 1, 1));
            BigInteger expected = PRIME;
            for (long token : tokens) {
                expected = expected.add(BigInteger.valueOf(token + 1))
                        .multiply(point)
                        .mod(PRIME);
            }

            assertThat(hasher.extend(PRIME.longValue(), tokens, 0, tokens.length, 1))
                    .isEqualTo(expected.longValue());
        }
    }

    @Test
    void shouldTellApartPromptsThatDifferOnlyInZerosOrInHighBits() {
        PrefixHasher hasher = new PrefixHasher(1, 2);
        long root = hasher.root("", "", "");

        assertThat(Stream.of(
                                new long[] {0},
                                new long[] {0, 0},
                                new long[] {-1},
                                new long[] {1L << 61},
                                new long[] {(1L << 61) - 1},
                                new long[] {1})
                        .map(tokens -> hasher.extend(root, tokens, 0, tokens.length, 1)))
                .doesNotHaveDuplicates();
    }
}

package dev.kvstream.index.match;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.index.common.MultisetPool;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;

class PrefixKeyTableTest {
    @Test
    void shouldAgreeWithAMapAsItGrowsAndShrinks() {
        PrefixKeyTable table = new PrefixKeyTable();
        MultisetPool sets = new MultisetPool();
        long[] keys = new Random(1).longs(100_000).toArray();
        int[] values = new int[keys.length];
        Random random = new Random(2);
        for (int percentKept : new int[] {95, 5, 60, 0}) {
            for (int i = 0; i < keys.length; i++) {
                boolean kept = random.nextInt(100) < percentKept;
                if (kept != (values[i] != MultisetPool.EMPTY)) {
                    table.change(keys[i], sets, i, kept ? 1 : -1);
                    values[i] = sets.change(values[i], i, kept ? 1 : -1);
                }
            }

            assertThat(Arrays.stream(keys).mapToInt(table::get).toArray()).isEqualTo(values);
        }
    }
}

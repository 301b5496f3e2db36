package dev.kvstream.index.match;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;

class PrefixKeyTableTest {
    @Test
    void shouldAgreeWithAMapAsItGrowsAndShrinks() {
        PrefixKeyTable table = new PrefixKeyTable();
        long[] keys = new Random(1).longs(100_000).toArray();
        int[] values = new int[keys.length];
        Random random = new Random(2);
        for (int percentKept : new int[] {95, 5, 60, 0}) {
            for (int i = 0; i < keys.length; i++) {
                values[i] = random.nextInt(100) < percentKept ? random.nextInt() | 1 : 0;
                table.put(keys[i], values[i]);
            }

            assertThat(Arrays.stream(keys).mapToInt(table::get).toArray()).isEqualTo(values);
        }
    }
}

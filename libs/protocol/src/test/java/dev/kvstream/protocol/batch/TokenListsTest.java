package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Arrays;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class TokenListsTest {
    @Property(seed = "1", tries = 1000)
    void shouldReadAndSkipIdsOfAnyLengthsAndStopAtOtherValues(@ForAll Random random) {
        long[] ids = randomIds(random);
        int u32s = random.nextBoolean() ? ids.length : random.nextInt(ids.length);
        if (u32s < ids.length) {
            ids[u32s] = random.nextBoolean() ? -1 - random.nextInt(300) : 1L << 32;
        }
        int wanted = random.nextBoolean() ? ids.length : random.nextInt(ids.length);
        byte[] bytes = pack(ids, ids.length);

        PackReader skipping = new PackReader(bytes, 0);
        assertThat(skipping.skipU32s(wanted)).isEqualTo(Math.min(wanted, u32s));
        assertThat(skipping.position()).isEqualTo(pack(ids, Math.min(wanted, u32s)).length);

        PackReader reading = new PackReader(bytes, 0);
        long[] read = new long[wanted];
        reading.readIntegers(read, wanted);
        assertThat(read).isEqualTo(Arrays.copyOf(ids, wanted));
        assertThat(reading.position()).isEqualTo(pack(ids, wanted).length);
    }

    @Property(seed = "2", tries = 500)
    void shouldNoticeAListThatIsCutShort(@ForAll Random random) {
        long[] ids = randomIds(random);
        byte[] whole = pack(ids, ids.length);
        byte[] cut = Arrays.copyOf(whole, random.nextBoolean() ? whole.length - 1 : random.nextInt(whole.length));

        assertThatThrownBy(() -> new PackReader(cut, 0).skipU32s(ids.length))
                .isInstanceOf(IndexOutOfBoundsException.class);
    }

    private static long[] randomIds(Random random) {
        int oddPercent = random.nextInt(3) == 0 ? 2 : random.nextInt(101);
        long[] ids = new long[1 + random.nextInt(random.nextBoolean() ? 200 : 6000)];
        Arrays.setAll(
                ids,
                i -> random.nextInt(100) < oddPercent
                        ? random.nextLong() >>> (32 + random.nextInt(32))
                        : 256 + random.nextInt(65_280));
        return ids;
    }

    private static byte[] pack(long[] ids, int count) {
        return BatchWriter.pack(packer -> {
            for (int i = 0; i < count; i++) {
                packer.packLong(ids[i]);
            }
        });
    }
}

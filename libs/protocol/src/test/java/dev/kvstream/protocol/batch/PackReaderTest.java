package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.msgpack.value.Value;
import org.msgpack.value.ValueFactory;

class PackReaderTest {
    @Property(seed = "1")
    void shouldReadEveryIntegerAsMsgpackCoreWroteIt(@ForAll long bits, @ForAll @IntRange(max = 63) int shift) {
        assertThat(new PackReader(BatchWriter.pack(out -> out.packLong(bits >> shift)), 0).bits())
                .isEqualTo(bits >> shift);
    }

    @Property(seed = "1", tries = 100)
    void shouldFindTheEndOfEveryKindOfValue(
            @ForAll @IntRange(max = 17) int power, @ForAll @IntRange(min = -1, max = 1) int offset) {
        int size = (1 << power) + offset;
        List<Value> elements = Collections.nCopies(size, ValueFactory.newBoolean(true));
        for (Value value : List.of(
                ValueFactory.newString("x".repeat(size)),
                ValueFactory.newBinary(new byte[size]),
                ValueFactory.newExtension((byte) 5, new byte[size]),
                ValueFactory.newArray(elements),
                ValueFactory.newMap(Collections.nCopies(2 * size, ValueFactory.newFloat(0.5))
                        .toArray(Value[]::new)))) {
            byte[] bytes = BatchWriter.pack(value::writeTo);
            PackReader in = new PackReader(bytes, 0);

            assertThat(in.type()).isEqualTo(value.getValueType());
            in.skip(0);
            assertThat(in.position()).isEqualTo(bytes.length);
            assertThatThrownBy(() -> new PackReader(Arrays.copyOf(bytes, bytes.length - 1), 0).skip(0))
                    .isInstanceOf(IndexOutOfBoundsException.class);
        }
    }
}

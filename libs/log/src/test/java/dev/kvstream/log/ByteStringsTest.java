package dev.kvstream.log;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import org.junit.jupiter.api.Test;

class ByteStringsTest {
    @Test
    void shouldShareOnlyAnArrayThatIsTheWholePayload() {
        byte[] array = new byte[200];
        array[1] = 1;
        ByteString whole = UnsafeByteOperations.unsafeWrap(array);

        assertThat(ByteStrings.arrayOf(whole)).isSameAs(array);
        assertThat(ByteStrings.arrayOf(whole.substring(1, 3))).containsExactly(1, 0);
        assertThat(ByteStrings.arrayOf(whole.concat(whole))).hasSize(400);
    }
}

package dev.kvstream.log;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import org.junit.jupiter.api.Test;

class PayloadsTest {
    @Test
    void shouldShareOnlyAnArrayThatIsTheWholePayload() {
        byte[] array = new byte[200];
        array[1] = 1;
        ByteString whole = UnsafeByteOperations.unsafeWrap(array);

        assertThat(Payloads.arrayOf(whole)).isSameAs(array);
        assertThat(Payloads.arrayOf(whole.substring(1, 3))).containsExactly(1, 0);
        assertThat(Payloads.arrayOf(whole.concat(whole))).hasSize(400);
    }
}

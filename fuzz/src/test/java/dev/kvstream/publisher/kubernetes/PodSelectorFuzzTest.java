package dev.kvstream.publisher.kubernetes;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.api.v1.PodSelector;
import dev.kvstream.fuzz.Parsing;
import dev.kvstream.fuzz.Seeds;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** A label selector is either refused, or has only Kubernetes' characters and can take a further requirement. */
class PodSelectorFuzzTest {
    static Stream<byte[]> fuzz() {
        return Seeds.texts("app=vllm", "llm-d.ai/role in (prefill, decode),!canary", "a!=b, c notin (d),e>1,f");
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) {
        String selector = new String(input, UTF_8);
        if (Parsing.attempt(input, () -> check(selector)).isPresent()) {
            assertTrue(selector.matches("[-\\w./=!<>(), \\t\\r\\n]+"), selector);
            if (selector.length() + 2 <= PodSelectorSyntax.MAX_SELECTOR_CHARS) {
                check(selector + ",a");
            }
        }
    }

    private static PodSelector check(String selector) {
        PodSelector pods = PodSelector.newBuilder().setSelector(selector).build();
        PodSelectorSyntax.check(pods);
        return pods;
    }
}

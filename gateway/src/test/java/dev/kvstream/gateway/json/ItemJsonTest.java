package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.gateway.follow.Item;
import org.junit.jupiter.api.Test;

class ItemJsonTest {
    @Test
    void shouldRenderASharedItemOnce() {
        Item gap = Item.of(1, Gap.newBuilder().setFirstSeqno(2).setLastSeqno(3).build());

        byte[] json = ItemJson.of(gap);

        assertThat(new String(json, UTF_8)).startsWith("{\"kind\":\"gap\",\"reason\":\"expired\"");
        assertThat(ItemJson.of(gap)).isSameAs(json);
    }
}

package dev.kvstream.index.match;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockStored;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.Value;
import org.msgpack.value.ValueFactory;

/**
 * What besides its tokens makes a block what it is. vLLM lists the adapter's name and, for a first block, the salt
 * among a block's extra keys; SGLang has a field for the salt.
 *
 * @param rest anything else, such as an image's hash, which no prompt of tokens alone can match; empty for nothing
 */
record ExtraKeys(String lora, String salt, String rest) {
    static ExtraKeys of(BlockStored event, @Nullable Value keys, boolean firstBlock) {
        String lora = event.loraName() != null ? event.loraName() : Objects.toString(event.loraId(), "");
        String salt = Objects.requireNonNullElse(event.cacheSalt(), "");
        if (keys == null) {
            return new ExtraKeys(lora, salt, "");
        }
        List<Value> rest =
                new ArrayList<>(keys.isArrayValue() ? keys.asArrayValue().list() : List.of(keys));
        if (!lora.isEmpty() && !rest.isEmpty() && ValueFactory.newString(lora).equals(rest.get(0))) {
            rest.remove(0);
        }
        if (firstBlock && salt.isEmpty() && rest.size() == 1 && rest.get(0).isStringValue()) {
            salt = rest.remove(0).toString();
        }
        // As bytes, since the text of two different digests can be the same.
        return new ExtraKeys(
                lora,
                salt,
                rest.stream()
                        .map(key -> HexFormat.of().formatHex(BatchWriter.pack(key::writeTo)))
                        .collect(Collectors.joining()));
    }
}

package dev.kvstream.index.state;

import java.io.IOException;
import java.time.DateTimeException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePackException;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.Value;
import org.msgpack.value.ValueFactory;

/**
 * What a block's extra keys mean. vLLM lists the adapter's name there and, for a first block, the salt. SGLang has a field
 * for the salt.
 *
 * @param salt empty for none
 * @param opaque whether there is any other key, such as an image's hash, which no prompt of tokens alone can match
 */
record ExtraKeys(String salt, boolean opaque) {
    /** The bytes are one block's entry in {@code extra_keys}. */
    static ExtraKeys of(byte @Nullable [] packed, BlockAttributes attributes, boolean firstBlock) {
        String salt = Objects.requireNonNullElse(attributes.cacheSalt(), "");
        if (packed == null) {
            return new ExtraKeys(salt, false);
        }
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(packed)) {
            Value keys = in.unpackValue();
            List<Value> rest = keys.isArrayValue() ? keys.asArrayValue().list() : List.of(keys);
            String lora = attributes.lora();
            if (!lora.isEmpty()
                    && !rest.isEmpty()
                    && ValueFactory.newString(lora).equals(rest.get(0))) {
                rest = rest.subList(1, rest.size());
            }
            if (firstBlock && rest.size() == 1 && rest.get(0).isStringValue()) {
                String listed = rest.get(0).asStringValue().asString();
                return new ExtraKeys(listed, !salt.isEmpty() && !salt.equals(listed));
            }
            return new ExtraKeys(salt, !rest.isEmpty());
        } catch (IOException | MessagePackException | DateTimeException | ArithmeticException e) {
            // The library takes one type of extension for a time, and throws if it is none.
            return new ExtraKeys(salt, true);
        }
    }
}

package dev.kvstream.protocol.batch;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.event.AllBlocksCleared;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/**
 * Takes token ids and salts out of a batch, and leaves every other byte as it is. The result is a batch with the same
 * events in the same order, it is never longer, and an event that could not be read still cannot be.
 *
 * <p>A store's {@code token_ids} become an empty list, and whatever else is taken out becomes nil. In a built-in event,
 * that includes any list or binary value that kvstream does not know, because a later engine may put tokens there. An event of
 * an unknown type loses its lists of integers, and the fields whose names speak of tokens or salts.
 */
public final class TokenRedactor {
    private static final byte[] NIL = {(byte) 0xC0};
    private static final byte[] EMPTY_LIST = {(byte) 0x90};
    private static final String TOKEN_IDS = "token_ids";

    private final byte[] bytes;
    private final PackReader in;
    private final ByteArrayOutputStream out = new ByteArrayOutputStream();

    /** The bytes before this offset have been copied or replaced. */
    private int copied;

    private boolean changed;

    private TokenRedactor(byte[] bytes, int offset) {
        this.bytes = bytes;
        this.in = new PackReader(bytes, offset);
        this.copied = offset;
    }

    /** Returns the payload without tokens and salts, or null if it has none. */
    public static byte @Nullable [] redact(KvBatch batch) {
        TokenRedactor redactor = new TokenRedactor(batch.payload(), 0);
        redactor.redactBatch(batch);
        return redactor.changed ? redactor.finish() : null;
    }

    /** Returns one event's bytes without tokens and salts. */
    public static byte[] redact(EventView event) {
        TokenRedactor redactor = new TokenRedactor(event.bytes(), event.open().position());
        redactor.redactEvent(event);
        return redactor.finish();
    }

    private void redactBatch(KvBatch batch) {
        int size = in.size();
        in.skip(0);
        in.size();
        batch.events().forEach(this::redactEvent);
        for (int i = 2; i < size; i++) {
            redactUnnamed();
        }
    }

    private void redactEvent(EventView event) {
        if (event.problem() != null) {
            replaceNext(unreadableLike(event));
        } else if (!event.isUnderstood()) {
            redactCustom();
        } else if (in.type() == ValueType.MAP) {
            redactMap();
        } else {
            redactArray(requireNonNull(EventSchema.of(event.type())).fields());
        }
    }

    private void redactArray(List<EventSchema.Field> fields) {
        int present = in.size() - 1;
        in.skip(0);
        for (int i = 0; i < present; i++) {
            if (i >= fields.size()) {
                redactUnnamed();
            } else if (EventSchema.isInlineMap(fields.get(i), in)) {
                redactMap();
            } else {
                redactField(fields.get(i).name(), fields.get(i).kind());
            }
        }
    }

    private void redactMap() {
        for (int left = in.size(); left > 0; left--) {
            Word key = readKey();
            if (key.text.isEmpty()) {
                redactUnnamed();
            } else {
                redactField(key.text, key.kind);
            }
        }
    }

    private void redactField(String name, FieldKind kind) {
        boolean unknownStructure = kind == FieldKind.ANY && !isNumberOrNil() && in.type() != ValueType.STRING;
        if (holdsSecret(name) || unknownStructure) {
            withhold(name);
        } else {
            in.skip(0);
        }
    }

    /** A value without a name could be a salt, unless it is a number. */
    private void redactUnnamed() {
        if (isNumberOrNil()) {
            in.skip(0);
        } else {
            replaceNext(NIL);
        }
    }

    /** The scan has bounded the depth of the value. */
    private void redactCustom() {
        ValueType type = in.type();
        if (type != ValueType.ARRAY && type != ValueType.MAP) {
            in.skip(0);
            return;
        }
        if (type == ValueType.ARRAY && startsWithInteger()) {
            replaceNext(NIL);
            return;
        }
        for (int left = in.size(); left > 0; left--) {
            String name = type == ValueType.MAP ? in.name(0).text : "";
            if (holdsSecret(name)) {
                withhold(name);
            } else {
                redactCustom();
            }
        }
    }

    /** Whether the list that comes next has an integer first. */
    private boolean startsWithInteger() {
        int start = in.position();
        boolean integer = in.size() > 0 && in.type() == ValueType.INTEGER;
        in.returnTo(start);
        return integer;
    }

    /** A key that is itself a list or a map is taken out too. */
    private Word readKey() {
        if (in.type() == ValueType.STRING) {
            return in.name(0);
        }
        redactUnnamed();
        return Word.EMPTY;
    }

    /** Whether the next value holds tokens or a salt, by its name. A number named {@code num_tokens} is only a count. */
    private boolean holdsSecret(String name) {
        String lower = name.toLowerCase(Locale.ROOT);
        return lower.contains("salt")
                || lower.equals("extra_keys")
                || lower.contains("token_id")
                || (lower.contains("token") && !isNumberOrNil());
    }

    private boolean isNumberOrNil() {
        return switch (in.type()) {
            case NIL, BOOLEAN, INTEGER, FLOAT -> true;
            default -> false;
        };
    }

    private void withhold(String name) {
        if (in.type() == ValueType.NIL || in.isEmptyText() || (in.type() == ValueType.ARRAY && in.peekSize() == 0)) {
            in.skip(0);
        } else {
            replaceNext(name.equals(TOKEN_IDS) ? EMPTY_LIST : NIL);
        }
    }

    private void replaceNext(byte[] replacement) {
        int start = in.position();
        in.skip(0);
        if (!Arrays.equals(bytes, start, in.position(), replacement, 0, replacement.length)) {
            out.write(bytes, copied, start - copied);
            out.writeBytes(replacement);
            copied = in.position();
            changed = true;
        }
    }

    private byte[] finish() {
        out.write(bytes, copied, in.position() - copied);
        return out.toByteArray();
    }

    /** Nobody knows where an unreadable event has its tokens, so only its tag and its form are kept. */
    private static byte[] unreadableLike(EventView event) {
        return switch (event.format()) {
            case UNKNOWN -> NIL;
            case MOONCAKE, ENGINE_ARRAY ->
                BatchWriter.pack(out -> out.packArrayHeader(1).packString(event.type()));
            case ENGINE_MAP ->
                event.type().equals(AllBlocksCleared.TYPE)
                        ? mapWithWrongField(Word.TYPE, event.type())
                        : BatchWriter.pack(out ->
                                out.packMapHeader(1).packString(Word.TYPE.text).packString(event.type()));
            case MOONCAKE_MAP -> mapWithWrongField(Word.EVENT_TYPE, event.type());
        };
    }

    /** For an event that has no required field. The key is the shortest of those whose values are checked. */
    private static byte[] mapWithWrongField(Word tagKey, String tag) {
        return BatchWriter.pack(out -> out.packMapHeader(2)
                .packString(tagKey.text)
                .packString(tag)
                .packString("medium")
                .packBoolean(false));
    }
}

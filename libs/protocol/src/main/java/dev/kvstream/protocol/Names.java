package dev.kvstream.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.HexFormat;

/** The rules for stream names and topics. */
public final class Names {
    public static final String DEFAULT_STREAM = "mooncake";

    private static final int QUOTED_CHARS = 80;

    private Names() {}

    /** Returns the name, or throws {@link MalformedException}. */
    public static String checkStream(String name) {
        return check("stream", name);
    }

    /** As {@link #checkStream}, for another kind of name. */
    public static String check(String field, String name) {
        if (name.isEmpty() || name.equals(".") || name.equals("..")) {
            throw new MalformedException(field + ": " + quote(name) + " is not a name");
        }
        checkLength(field, name);
        if (!name.codePoints().allMatch(Names::isAllowed)) {
            throw new MalformedException(field + ": " + quote(name) + " holds a comma or a control character");
        }
        return name;
    }

    public static void checkLength(String field, String text) {
        int bytes = text.getBytes(UTF_8).length;
        if (bytes > Limits.MAX_NAME_BYTES) {
            throw new MalformedException(field + ": " + bytes + " bytes is over the limit of " + Limits.MAX_NAME_BYTES);
        }
    }

    /** A topic as part of a stream's name. Distinct topics stay distinct. */
    public static String fromTopic(byte[] topic) {
        StringBuilder name = new StringBuilder();
        for (byte b : topic) {
            if (b > 0 && b != '%' && isAllowed(b)) {
                name.append((char) b);
            } else {
                name.append('%').append(HexFormat.of().withUpperCase().toHexDigits(b));
            }
        }
        return name.toString();
    }

    /** A user's text for a message or a log line: quoted, short, and on one line. */
    public static String quote(String text) {
        StringBuilder quoted = new StringBuilder("\"");
        text.codePoints().limit(QUOTED_CHARS).forEach(c -> {
            if (Character.isISOControl(c)) {
                quoted.append("\\u").append(HexFormat.of().toHexDigits((char) c));
            } else {
                quoted.appendCodePoint(c);
            }
        });
        boolean cut = text.codePointCount(0, text.length()) > QUOTED_CHARS;
        return quoted.append(cut ? "...\"" : "\"").toString();
    }

    /** Commas separate the names in a list. */
    private static boolean isAllowed(int c) {
        return c != ',' && !Character.isISOControl(c) && Character.getType(c) != Character.SURROGATE;
    }
}

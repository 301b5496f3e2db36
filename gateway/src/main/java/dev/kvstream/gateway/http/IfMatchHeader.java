package dev.kvstream.gateway.http;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the {@code If-Match} header of RFC 9110. A tag without its quotes is taken too, since shells drop them. */
final class IfMatchHeader {
    private static final Pattern ELEMENT =
            Pattern.compile("\\s*(?:\"(?<strong>\\w+)\"|(?<other>(?:W/)?\"[^\"]*\"|\\w+|\\*))\\s*(?:,|$)");

    private IfMatchHeader() {}

    /**
     * Returns the tags in the header's lines, or nothing if it has none. A weak tag, or one of a form that kvstream never
     * gives, keeps its quotes and so matches no stream.
     */
    static List<String> parse(List<String> lines) {
        List<String> tags = new ArrayList<>();
        for (String line : lines) {
            Matcher element = ELEMENT.matcher(line);
            int next = 0;
            do {
                if (!element.region(next, line.length()).lookingAt()) {
                    throw new MalformedException("If-Match: " + Names.quote(line) + " is not * or a list of ETags");
                }
                tags.add(element.group("strong") != null ? element.group("strong") : element.group("other"));
                next = element.end();
            } while (next < line.length());
        }
        return tags;
    }
}

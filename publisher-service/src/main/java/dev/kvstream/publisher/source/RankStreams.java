package dev.kvstream.publisher.source;

import java.util.regex.Pattern;

/** The names and the number of the streams that data-parallel ranks get. */
public final class RankStreams {
    public static final int MAX_RANKS = 256;

    private static final Pattern SUFFIX = Pattern.compile("/dp\\d{1,3}");

    private RankStreams() {}

    static String nameOf(String parent, long rank) {
        return parent + "/dp" + rank;
    }

    /** Whether a stream that the parent discovered is named as one of its ranks. */
    public static boolean isRankOf(String parent, String child) {
        return SUFFIX.matcher(child.substring(parent.length())).matches();
    }
}

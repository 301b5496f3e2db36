package dev.kvstream.bench.measure;

import java.math.BigDecimal;
import java.util.Locale;

/** What our figure should be beside the peer's. The bound is NaN for a row that is only reported. */
public record Target(Kind kind, double bound) {
    public static final Target NONE = atLeast(Double.NaN);

    /** For a latency that has no target. The row shows the difference instead of the ratio. */
    public static final Target NONE_IN_MILLIS = atMostMillisMore(Double.NaN);

    /** The native executables' rates beside those of the same services on the JVM. */
    public static final Target NATIVE_RATE = atLeast(0.8);

    /** How the two figures are related, and on which side of the bound the result should be. */
    public enum Kind {
        MIN_RATIO,
        MAX_RATIO,
        MAX_EXTRA_MILLIS
    }

    public static Target atLeast(double ratio) {
        return new Target(Kind.MIN_RATIO, ratio);
    }

    public static Target atMost(double ratio) {
        return new Target(Kind.MAX_RATIO, ratio);
    }

    public static Target atMostMillisMore(double millis) {
        return new Target(Kind.MAX_EXTRA_MILLIS, millis);
    }

    /** Returns this target, or the same kind without a bound if it does not apply. */
    public Target onlyIf(boolean applies) {
        return applies ? this : new Target(kind, Double.NaN);
    }

    boolean isSet() {
        return !Double.isNaN(bound);
    }

    double relate(double ours, double theirs) {
        return kind == Kind.MAX_EXTRA_MILLIS ? ours - theirs : ours / theirs;
    }

    boolean isMetBy(double relation) {
        return kind == Kind.MIN_RATIO ? relation >= bound : relation <= bound;
    }

    String format(double relation) {
        return String.format(Locale.ROOT, kind == Kind.MAX_EXTRA_MILLIS ? "%+.2f ms" : "%.2f", relation);
    }

    String describe() {
        String number = BigDecimal.valueOf(bound).stripTrailingZeros().toPlainString();
        return switch (kind) {
            case MIN_RATIO -> "at least " + number;
            case MAX_RATIO -> "at most " + number;
            case MAX_EXTRA_MILLIS -> "at most +" + number + " ms";
        };
    }
}

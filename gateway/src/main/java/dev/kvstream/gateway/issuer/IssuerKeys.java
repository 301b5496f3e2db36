package dev.kvstream.gateway.issuer;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Keeps the issuer's keys up to date, and says which of them count. */
public final class IssuerKeys {
    /** How often its owner must call {@link #fetch}. */
    public static final Duration FETCH_INTERVAL = Duration.ofSeconds(10);

    /** The least time between two fetches that unknown keys cause. */
    public static final Duration DEMAND_INTERVAL = Duration.ofSeconds(5);

    private static final Logger LOG = Logger.getLogger(IssuerKeys.class);
    private static final Duration MIN_KEY_LIFE = Duration.ofMinutes(1);
    private static final Duration MAX_WAIT = Duration.ofSeconds(6);

    private record Fetched(KeySet keys, long startNanos) {}

    private final KeySource source;
    private final Executor fetcher;
    private final LongSupplier nanoClock;
    private final long keyLifeNanos;
    private volatile @Nullable Fetched latest;
    private volatile boolean failing;
    private CompletableFuture<Void> demanded = CompletableFuture.completedFuture(null);
    private long demandedNanos;

    /**
     * Makes no fetch yet.
     *
     * @param outageLimit how long keys count after the last fetch that succeeded, if that is over a minute
     * @param fetcher the one thread that calls {@link #fetch}
     */
    public IssuerKeys(KeySource source, Duration outageLimit, Executor fetcher, LongSupplier nanoClock) {
        this.source = source;
        this.fetcher = fetcher;
        this.nanoClock = nanoClock;
        this.keyLifeNanos = Math.max(outageLimit.toNanos(), MIN_KEY_LIFE.toNanos());
        this.demandedNanos = nanoClock.getAsLong() - DEMAND_INTERVAL.toNanos();
    }

    /** Replaces the keys with those that the source has now. It blocks, and a failure leaves them as they are. */
    public void fetch() {
        long startNanos = nanoClock.getAsLong();
        try {
            latest = new Fetched(KeySet.parse(source.read()), startNanos);
            if (failing) {
                LOG.info("The keys for tokens can be read again");
            }
            failing = false;
        } catch (IOException | RuntimeException e) {
            if (!failing) {
                LOG.warnf(
                        "The keys for tokens cannot be read, and those read before count for %d s at most: %s",
                        TimeUnit.NANOSECONDS.toSeconds(keyLifeNanos),
                        e.toString().replaceAll("\\p{Cntrl}", " "));
            }
            failing = true;
        }
    }

    /** Fetches the keys for a caller whose key is unknown, unless that was done a moment ago. The result never fails. */
    public synchronized CompletableFuture<Void> fetchOnDemand() {
        long now = nanoClock.getAsLong();
        if (demanded.isDone() && now - demandedNanos >= DEMAND_INTERVAL.toNanos()) {
            demandedNanos = now;
            demanded = CompletableFuture.runAsync(this::fetch, fetcher);
        }
        // All callers share one limit, so that they do not pile up behind an issuer that hangs.
        long leftNanos = demandedNanos + MAX_WAIT.toNanos() - now;
        return demanded.isDone() || leftNanos <= 0
                ? CompletableFuture.completedFuture(null)
                : demanded.copy().completeOnTimeout(null, leftNanos, TimeUnit.NANOSECONDS);
    }

    /** The keys that count now, or null if there are none yet, or they are too old. */
    public @Nullable KeySet current() {
        Fetched fetched = latest;
        return fetched != null && nanoClock.getAsLong() - fetched.startNanos() < keyLifeNanos ? fetched.keys() : null;
    }

    public boolean counts(String fingerprint) {
        KeySet keys = current();
        return keys != null && keys.contains(fingerprint);
    }

    /** The answer to a caller whose key does not count. During an outage, the gateway cannot tell that the key is wrong. */
    public RefusedException refusal() {
        return failing || current() == null
                ? new RefusedException(
                        ErrorCode.UNAVAILABLE, "The token cannot be checked, since its issuer's keys cannot be read")
                : new RefusedException(
                        ErrorCode.UNAUTHENTICATED,
                        "The token is not good: its key is not one of its issuer's, or has been withdrawn");
    }
}

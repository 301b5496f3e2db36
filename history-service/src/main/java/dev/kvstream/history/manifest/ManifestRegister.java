package dev.kvstream.history.manifest;

import dev.kvstream.api.internal.ManifestChange;
import dev.kvstream.api.internal.ManifestChangeRequest;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.manifest.ManifestRules;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import java.util.Optional;

/** The manifest that was put last, which every partition is brought up to. */
public final class ManifestRegister {
    static final StoredManifest INITIAL =
            StoredManifest.newBuilder().setManifest(Manifests.DEFAULT).build();

    private static final String KEY = "current";

    private final Table<StoredManifest> table;

    public ManifestRegister(HistoryStore store) {
        this.table = store.manifests();
    }

    public Manifest get() {
        return table.get(KEY).orElse(INITIAL).getManifest();
    }

    /** Replaces the manifest. A dry run makes the same checks of it, and stores nothing. */
    public ManifestChange change(ManifestChangeRequest change) {
        PutManifestRequest request = change.getPut();
        Manifest given = request.getManifest().toBuilder().clearDropped().build();
        ManifestRules.check(given);
        Manifest wanted = Manifests.sorted(given);
        Optional<Table.Row<StoredManifest>> row = table.row(KEY);
        StoredManifest stored = row.map(Table.Row::value).orElse(INITIAL);
        ManifestChange result = ManifestChange.newBuilder()
                .setBefore(stored.getManifest())
                .setAfter(wanted)
                .build();
        if (stored.getManifest().equals(wanted)) {
            return result;
        }
        long uid = stored.getManifest().getUid();
        if (request.hasExpectedUid() && request.getExpectedUid() != uid) {
            throw conflict("the manifest is no longer " + Long.toHexString(request.getExpectedUid()) + ", but "
                    + Long.toHexString(uid));
        }
        if (Long.compareUnsigned(wanted.getUid(), uid) <= 0) {
            throw conflict(
                    wanted.getUid() == uid
                            ? "the present manifest has the same uid, " + Long.toHexString(uid) + ", and other content"
                            : "it is lower than the present one, " + Long.toHexString(uid));
        }
        StoredManifest next = ManifestRules.succeed(stored, given);
        if (request.getDryRun()) {
            return result;
        }
        boolean appliedEverywhere = change.hasAppliedUid() && change.getAppliedUid() == uid;
        if (Manifests.restoresDefault(stored.getManifest(), wanted) && !appliedEverywhere) {
            throw conflict("another change came first");
        }
        if (!table.swap(KEY, row.map(Table.Row::version).orElse(0L), next) && !get().equals(wanted)) {
            throw conflict("another change came first");
        }
        return result;
    }

    private static ServiceException conflict(String cause) {
        return new RefusedException(ErrorCode.FAILED_PRECONDITION, "uid: " + cause);
    }
}

package dev.kvstream.history.manifest;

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

    public Manifest put(PutManifestRequest request) {
        ManifestRules.check(request.getManifest());
        Manifest wanted = Manifests.sorted(request.getManifest());
        Optional<Table.Row<StoredManifest>> row = table.row(KEY);
        StoredManifest stored = row.map(Table.Row::value).orElse(INITIAL);
        if (stored.getManifest().equals(wanted)) {
            return wanted;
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
        if (!table.swap(
                        KEY,
                        row.map(Table.Row::version).orElse(0L),
                        ManifestRules.succeed(stored, request.getManifest()))
                && !get().equals(wanted)) {
            throw conflict("another change came first");
        }
        return wanted;
    }

    private static ServiceException conflict(String cause) {
        return new RefusedException(ErrorCode.FAILED_PRECONDITION, "uid: " + cause);
    }
}

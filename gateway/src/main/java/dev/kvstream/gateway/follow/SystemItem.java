package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.ManifestAt;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.SystemNotice;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import java.util.Locale;
import java.util.Optional;

/** A system event, or the manifest that stands for those up to some seqno. */
public final class SystemItem extends Item {
    private final SystemNotice notice;

    private SystemItem(SystemNotice.Builder notice) {
        this.notice = notice.build();
    }

    static SystemItem of(int partition, Frame record) {
        SystemEvent event = SystemFrame.decode(record.payload()).event();
        SystemNotice.Builder notice = SystemNotice.newBuilder()
                .setEvent(event.kind().name().toLowerCase(Locale.ROOT))
                .setPartition(partition)
                .setSeqno(record.seqno())
                .setManifestUid(event.manifestUid())
                .setScopeId((int) event.scopeId())
                .setFrame(ByteStrings.payloadOf(record));
        if (event.kind().isOfCollection()) {
            notice.setCollectionId((int) event.collectionId());
        }
        if (event.kind().creates()) {
            notice.setName(event.name());
        }
        Optional.ofNullable(event.maxTtl()).map(Long::intValue).ifPresent(notice::setMaxTtl);
        return new SystemItem(notice);
    }

    static SystemItem of(int partition, ManifestAt at, Tenancy tenancy) {
        return new SystemItem(SystemNotice.newBuilder()
                .setEvent("manifest")
                .setPartition(partition)
                .setSeqno(at.getSeqno())
                .setManifestUid(at.getManifest().getUid())
                .setManifest(Tenants.visible(tenancy, at.getManifest())));
    }

    @Override
    public String kind() {
        return "system";
    }

    @Override
    <T> T renderWith(ItemRenderer<T> renderer) {
        return renderer.render(this);
    }

    public SystemNotice notice() {
        return notice;
    }
}

package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.log.frame.Frame;
import org.jspecify.annotations.Nullable;

/** Something that consumers are sent. Many followers on many threads may share one, and each renderer renders it once. */
public abstract sealed class Item permits BatchItem, CloudEventItem, NoticeItem, SystemItem {
    private record Rendering(
            ItemRenderer<?> renderer,
            Object result,
            @Nullable Rendering next) {}

    private volatile @Nullable Rendering renderings;

    /** The item's kind in the public API, such as {@code batch} or {@code gap}. */
    public abstract String kind();

    /** Returns what the renderer made of this item the first time that it was asked. */
    public final <T> T rendered(ItemRenderer<T> renderer) {
        T result = find(renderer);
        return result == null ? renderOnce(renderer) : result;
    }

    abstract <T> T renderWith(ItemRenderer<T> renderer);

    /** Returns the part that the filter takes, or null if it takes nothing. */
    @Nullable
    Item filtered(EventFilter filter) {
        return this;
    }

    /** Returns null for a type of record that this release does not know. The model is the stream's. */
    public static @Nullable Item of(int partition, Frame record, String model) {
        return switch (record.type()) {
            case BATCH -> new BatchItem(partition, record, model, false);
            case CLOUD_EVENT -> new CloudEventItem(partition, record, model);
            case SYSTEM_EVENT -> SystemItem.of(partition, record);
            default -> NoticeItem.of(partition, record);
        };
    }

    public static Item of(int partition, Gap gap) {
        return NoticeItem.of(partition, gap, null);
    }

    private synchronized <T> T renderOnce(ItemRenderer<T> renderer) {
        T result = find(renderer);
        if (result == null) {
            result = renderWith(renderer);
            renderings = new Rendering(renderer, result, renderings);
        }
        return result;
    }

    @SuppressWarnings("unchecked") // A result is stored only with the renderer that made it.
    private <T> @Nullable T find(ItemRenderer<T> renderer) {
        for (Rendering rendering = renderings; rendering != null; rendering = rendering.next()) {
            if (rendering.renderer().equals(renderer)) {
                return (T) rendering.result();
            }
        }
        return null;
    }
}

package dev.kvstream.gateway.follow;

import dev.kvstream.log.frame.Frame;
import dev.kvstream.service.CloudEvents;
import org.jspecify.annotations.Nullable;

/** A CloudEvent. */
public final class CloudEventItem extends Item {
    private final int partition;
    private final Frame record;
    private final String model;

    CloudEventItem(int partition, Frame record, String model) {
        this.partition = partition;
        this.record = record;
        this.model = model;
    }

    @Override
    public String kind() {
        return "cloudevent";
    }

    @Override
    @Nullable
    Item filtered(EventFilter filter) {
        boolean taken = (filter.models().isEmpty() || filter.models().contains(model))
                && (filter.types().isEmpty() || filter.types().contains(CloudEvents.typeOf(record)));
        return taken ? this : null;
    }

    @Override
    <T> T renderWith(ItemRenderer<T> renderer) {
        return renderer.render(this);
    }

    public int partition() {
        return partition;
    }

    public Frame record() {
        return record;
    }
}

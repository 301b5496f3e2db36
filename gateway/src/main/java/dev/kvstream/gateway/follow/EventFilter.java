package dev.kvstream.gateway.follow;

import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.ObjectEvent;
import java.util.Set;

/**
 * Which events a consumer wants; an empty set takes all.
 *
 * @param withholdsTokens whether the consumer may not see token ids and salts
 */
public record EventFilter(Set<String> types, Set<String> models, boolean withholdsTokens) {
    private static final Set<String> STORES = Set.of(BlockStoreEvent.TYPE, BlockStored.TYPE, ObjectEvent.STORED);

    boolean takesAll() {
        return types.isEmpty() && models.isEmpty();
    }

    boolean takes(EventView event, String streamModel) {
        if (!types.isEmpty() && !types.contains(event.type())) {
            return false;
        }
        if (models.isEmpty()) {
            return true;
        }
        String own = event.model();
        String model = own.isEmpty() ? streamModel : own;
        // A removal without a model passes every model filter, since whoever saw the store must see it.
        return model.isEmpty() ? !STORES.contains(event.type()) : models.contains(model);
    }
}

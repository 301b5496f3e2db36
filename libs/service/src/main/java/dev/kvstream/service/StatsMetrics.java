package dev.kvstream.service;

import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Set;
import java.util.function.Supplier;

/** Exposes each number of a service's stats message as a metric, so that the two cannot drift apart. */
public final class StatsMetrics {
    private StatsMetrics() {}

    /** The named fields are gauges; every other number is a counter. */
    public static void register(
            MeterRegistry registry, String prefix, Supplier<? extends Message> stats, Set<String> gauges) {
        for (FieldDescriptor field : stats.get().getDescriptorForType().getFields()) {
            if (field.isRepeated() || field.getJavaType() == FieldDescriptor.JavaType.STRING) {
                continue;
            }
            String name = prefix + "." + field.getName().replace('_', '.');
            if (gauges.contains(field.getName())) {
                Gauge.builder(name, () -> valueOf(stats.get(), field)).register(registry);
            } else {
                // The registry holds the observed object weakly, so it is one that lives as long as the registry.
                FunctionCounter.builder(name, registry, ignored -> valueOf(stats.get(), field))
                        .register(registry);
            }
        }
    }

    private static double valueOf(Message stats, FieldDescriptor field) {
        Object value = stats.getField(field);
        return value instanceof Number number ? number.doubleValue() : value.equals(true) ? 1 : 0;
    }
}

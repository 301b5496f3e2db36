package dev.kvstream.index.update;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The cache of one data-parallel rank of a stream.
 *
 * @param rank null if the engine names none
 * @param groups in ascending order of id
 */
public record CacheDefinition(
        int id, String stream, @Nullable Long rank, List<GroupRule> groups) {}

package dev.kvstream.replay.follow;

import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.log.frame.Frame;
import java.util.List;

/**
 * A page of the log, for a reader in this process.
 *
 * @param summary all that a gateway would be told besides the frames: gaps, a reset, and where to go on
 */
public record LocalPage(LogReadResponse summary, List<Frame> frames) {}

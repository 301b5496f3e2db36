package dev.kvstream.zmq.socket;

import org.jspecify.annotations.Nullable;

/** Decides whether an address may be dialled, once its host has been looked up. */
@FunctionalInterface
public interface AddressGuard {
    AddressGuard ANY = address -> null;

    /** Why the address may not be dialled, or null if it may. */
    @Nullable
    String refusal(Endpoint address);
}

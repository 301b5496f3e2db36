/**
 * KernelCI's event API: subscribe, listen, publish and work lists. Each call runs on its event loop. History keeps all
 * state, so any gateway can serve any call. The routes keep the shapes and status codes that KernelCI's clients expect.
 */
package dev.kvstream.gateway.pubsub;

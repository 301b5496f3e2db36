/**
 * Handlers that run before every route, on the request's event loop. No request reaches a route without passing the
 * access filter, and a request that is cancelled or refused must not disturb the others on its connection.
 */
package dev.kvstream.gateway.filter;

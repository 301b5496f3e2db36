/**
 * What history needs of a database. Any thread may call a store. The rules of the log are in its callers, so that every
 * store keeps the same ones.
 */
package dev.kvstream.history.store;

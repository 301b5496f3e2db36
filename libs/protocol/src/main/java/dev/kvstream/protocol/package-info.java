/**
 * The limits, names and one exception that every other package of the protocol shares. Nothing here has state, so any
 * thread may use it. Input that breaks a limit is refused with a {@code MalformedException} that names the field.
 */
package dev.kvstream.protocol;

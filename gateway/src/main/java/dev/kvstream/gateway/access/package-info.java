/**
 * Decides who a caller is and what they may do. It is called on event loops, and signatures are checked on Quarkus's
 * worker threads. A route that is not listed needs the admin right, and a claim that cannot be read refuses its token.
 */
package dev.kvstream.gateway.access;

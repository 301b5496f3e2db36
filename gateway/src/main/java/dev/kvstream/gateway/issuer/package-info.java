/**
 * The public keys with which the issuer signs tokens. One thread fetches them, and any thread may ask for them. No caller
 * can make the gateway fetch them more often than every few seconds.
 */
package dev.kvstream.gateway.issuer;

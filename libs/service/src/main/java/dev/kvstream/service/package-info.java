/**
 * What the four services share: settings, the guard on listening addresses, the service token, liveness, metrics and
 * bounded pools. Any thread may use it.
 */
package dev.kvstream.service;

/** Tests that no tenant is given what was written for another. */
package dev.kvstream.simulation.tenancy;

/** The command {@code simulate}, which runs simulated engines and attaches them to a gateway. */
package dev.kvstream.cli.simulate;

package dev.kvstream.cli;

import dev.kvstream.cli.publish.PublishCommand;
import dev.kvstream.cli.simulate.SimulateCommand;
import dev.kvstream.cli.token.TokenCommand;
import dev.kvstream.cli.up.UpCommand;
import dev.kvstream.cli.watch.WatchCommand;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.ring.RingFormatException;
import dev.kvstream.zmq.socket.BindException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The {@code kvstream} command. It exits with 2 for a wrong command line, and 1 for any other failure. */
@Command(
        name = "kvstream",
        description = "One ordered, durable log of an LLM cluster's KV-cache events.",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        versionProvider = Main.class,
        usageHelpWidth = 100,
        showDefaultValues = true,
        sortOptions = false,
        subcommands = {
            UpCommand.class,
            SimulateCommand.class,
            PublishCommand.class,
            WatchCommand.class,
            TokenCommand.class
        })
public final class Main implements CommandLine.IVersionProvider {
    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Main())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setExpandAtFiles(false)
                .setExecutionExceptionHandler(Main::report)
                .execute(arguments));
    }

    @Override
    public String[] getVersion() {
        return new String[] {"kvstream " + Main.class.getPackage().getImplementationVersion()};
    }

    private static int report(Exception failure, CommandLine command, CommandLine.ParseResult parsed) throws Exception {
        String cause;
        if (failure instanceof NoSuchFileException) {
            cause = "there is no file " + failure.getMessage();
        } else if (failure instanceof AccessDeniedException) {
            cause = "no permission for " + failure.getMessage();
        } else if (failure instanceof IOException
                || failure instanceof MalformedException
                || failure instanceof BindException
                || failure instanceof RingFormatException) {
            cause = failure.getMessage();
        } else {
            throw failure;
        }
        command.getErr().println("kvstream " + command.getCommandName() + ": " + cause);
        return 1;
    }
}

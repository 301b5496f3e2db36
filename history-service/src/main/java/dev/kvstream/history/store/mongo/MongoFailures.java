package dev.kvstream.history.store.mongo;

import com.mongodb.MongoBulkWriteException;
import com.mongodb.MongoConnectionPoolClearedException;
import com.mongodb.MongoException;
import com.mongodb.MongoServerUnavailableException;
import com.mongodb.MongoSocketException;
import com.mongodb.MongoTimeoutException;
import com.mongodb.bulk.BulkWriteError;
import com.mongodb.bulk.WriteConcernError;
import com.mongodb.connection.ClusterDescription;
import com.mongodb.connection.ServerDescription;
import java.security.cert.CertificateException;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tells the failures of MongoDB that pass with time from those that need a person. */
public final class MongoFailures {
    /** The server's codes for an outage, an election, a timeout, or work on the same collection by another replica. */
    private static final Set<Integer> RETRYABLE_CODES = Set.of(
            6, // HostUnreachable
            7, // HostNotFound
            24, // LockTimeout
            43, // CursorNotFound
            46, // LockBusy
            50, // MaxTimeMSExpired
            64, // WriteConcernFailed
            89, // NetworkTimeout
            91, // ShutdownInProgress
            112, // WriteConflict
            133, // FailedToSatisfyReadPreference
            134, // ReadConcernMajorityNotAvailableYet
            175, // QueryPlanKilled
            189, // PrimarySteppedDown
            202, // NetworkInterfaceExceededTimeLimit
            237, // CursorKilled
            262, // ExceededTimeLimit
            276, // IndexBuildAborted
            9001, // SocketException
            10107, // NotWritablePrimary
            11600, // InterruptedAtShutdown
            11601, // Interrupted
            11602, // InterruptedDueToReplStateChange
            12586, // BackgroundOperationInProgressForDatabase
            12587, // BackgroundOperationInProgressForNamespace
            13435, // NotPrimaryNoSecondaryOk
            13436); // NotPrimaryOrSecondary

    private MongoFailures() {}

    /** Whether the same work may succeed later, given what the client knows of the servers. */
    public static boolean isRetryable(MongoException failure, ClusterDescription servers) {
        if (failure instanceof MongoTimeoutException) {
            return servers.getServerDescriptions().isEmpty()
                    || !servers.getServerDescriptions().stream()
                            .map(ServerDescription::getException)
                            .allMatch(MongoFailures::isWrongCertificate);
        }
        if (failure instanceof MongoBulkWriteException bulk) {
            return Stream.concat(
                            bulk.getWriteErrors().stream().map(BulkWriteError::getCode),
                            Stream.ofNullable(bulk.getWriteConcernError()).map(WriteConcernError::getCode))
                    .allMatch(RETRYABLE_CODES::contains);
        }
        return failure instanceof MongoSocketException
                || failure instanceof MongoConnectionPoolClearedException
                || failure instanceof MongoServerUnavailableException
                || failure.hasErrorLabel("RetryableWriteError")
                || RETRYABLE_CODES.contains(failure.getCode());
    }

    private static boolean isWrongCertificate(@Nullable Throwable failure) {
        return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
                .anyMatch(CertificateException.class::isInstance);
    }
}

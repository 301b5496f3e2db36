package dev.kvstream.system.access;

import static dev.kvstream.system.access.OwnerData.KEY;
import static dev.kvstream.system.access.OwnerData.MODEL;
import static dev.kvstream.system.access.OwnerData.SALT;
import static dev.kvstream.system.access.OwnerData.SCOPE;
import static dev.kvstream.system.access.OwnerData.SPARE_STREAM;
import static dev.kvstream.system.access.OwnerData.STREAM;
import static dev.kvstream.system.access.OwnerData.SUBSCRIBER;
import static dev.kvstream.system.access.OwnerData.TOKENS;
import static dev.kvstream.system.access.Rule.Needs.ADMIN;
import static dev.kvstream.system.access.Rule.Needs.NOTHING;
import static dev.kvstream.system.access.Rule.Needs.OBSERVE;
import static dev.kvstream.system.access.Rule.Needs.PUBLISH;
import static dev.kvstream.system.access.Rule.Needs.READ;
import static dev.kvstream.system.access.Rule.OtherTenant.FILTERED;
import static dev.kvstream.system.access.Rule.OtherTenant.FORBIDDEN;
import static dev.kvstream.system.access.Rule.OtherTenant.NOT_FOUND;
import static dev.kvstream.system.access.Rule.OtherTenant.NO_TENANT;

import com.google.protobuf.ByteString;
import com.google.protobuf.FieldMask;
import dev.kvstream.api.v1.AcknowledgeRequest;
import dev.kvstream.api.v1.DeleteStreamRequest;
import dev.kvstream.api.v1.DeleteSubscriberRequest;
import dev.kvstream.api.v1.GetKeyRequest;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.GetStatsRequest;
import dev.kvstream.api.v1.GetStreamRequest;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ListStreamsRequest;
import dev.kvstream.api.v1.ListSubscribersRequest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.MoveSubscriberRequest;
import dev.kvstream.api.v1.PatchStreamRequest;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.api.v1.PutStreamRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.system.support.Events;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.reflection.v1alpha.ServerReflectionGrpc;
import io.grpc.reflection.v1alpha.ServerReflectionRequest;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;

/** The rows for the gRPC methods. */
final class GrpcRules {
    private static final String BOOKMARK = "bookmark {";
    private static final PublishRequest PUBLISH_REQUEST = PublishRequest.newBuilder()
            .setStream(STREAM)
            .setPayload(ByteString.copyFrom(Events.batch("published")))
            .build();

    private GrpcRules() {}

    static List<Rule> all() {
        return Stream.of(streams(), reads(), subscribers(), others())
                .flatMap(List::stream)
                .toList();
    }

    private static List<Rule> streams() {
        StreamSettings.Builder settings = StreamSettings.newBuilder().setModel(MODEL);
        settings.getSemanticsBuilder().setClear("all").setRepeatedStores("count");
        PutStreamRequest put = PutStreamRequest.newBuilder()
                .setName(STREAM)
                .setSettings(settings)
                .build();
        PatchStreamRequest patch = PatchStreamRequest.newBuilder()
                .setName(STREAM)
                .setUpdateMask(FieldMask.newBuilder().addPaths("semantics"))
                .build();
        return List.of(
                unary(KvStreamGrpc.getPublishMethod(), PUBLISH, FORBIDDEN, PUBLISH_REQUEST)
                        .shows("cursor"),
                Rule.of(
                                KvStreamGrpc.getPublishStreamMethod().getFullMethodName(),
                                PUBLISH,
                                FORBIDDEN,
                                (client, data) -> publishOnAStream(client))
                        .shows("cursor"),
                unary(KvStreamGrpc.getListStreamsMethod(), OBSERVE, FILTERED, ListStreamsRequest.getDefaultInstance())
                        .shows(STREAM),
                unary(
                                KvStreamGrpc.getGetStreamMethod(),
                                OBSERVE,
                                NOT_FOUND,
                                GetStreamRequest.newBuilder().setName(STREAM).build())
                        .shows(MODEL),
                unary(KvStreamGrpc.getPutStreamMethod(), ADMIN, FORBIDDEN, put).shows("count"),
                unary(KvStreamGrpc.getPatchStreamMethod(), ADMIN, NOT_FOUND, patch)
                        .shows(MODEL),
                unary(
                                KvStreamGrpc.getDeleteStreamMethod(),
                                ADMIN,
                                NOT_FOUND,
                                DeleteStreamRequest.newBuilder()
                                        .setName(SPARE_STREAM)
                                        .build())
                        .after(OwnerData::putSpareStream),
                unary(KvStreamGrpc.getGetManifestMethod(), OBSERVE, FILTERED, GetManifestRequest.getDefaultInstance())
                        .shows(SCOPE),
                Rule.of(
                                KvStreamGrpc.getPutManifestMethod().getFullMethodName(),
                                ADMIN,
                                NO_TENANT,
                                (client, data) -> putNextManifest(client))
                        .shows(SCOPE));
    }

    private static List<Rule> reads() {
        ReadRequest one =
                ReadRequest.newBuilder().addStreams(STREAM).setFrom("earliest").build();
        ReadRequest raw = one.toBuilder().setRaw(true).build();
        ReadRequest subscriber = one.toBuilder().setSubscriberId(SUBSCRIBER).build();
        ReadRequest snapshot = ReadRequest.newBuilder().setFrom("snapshot").build();
        ReadRequest named = ReadRequest.newBuilder().addStreams(STREAM).build();
        MatchRequest match = MatchRequest.newBuilder()
                .setModel(MODEL)
                .addAllTokenIds(TOKENS)
                .setCacheSalt(SALT)
                .build();
        return List.of(
                streamed(KvStreamGrpc.getFollowMethod(), OBSERVE, NOT_FOUND, one, KEY)
                        .variant("one stream"),
                streamed(KvStreamGrpc.getFollowMethod(), OBSERVE, NOT_FOUND, raw, KEY)
                        .variant("raw"),
                streamed(KvStreamGrpc.getFollowMethod(), OBSERVE, FILTERED, snapshot, BOOKMARK)
                        .variant("from a snapshot"),
                streamed(KvStreamGrpc.getFollowMethod(), READ, FORBIDDEN, subscriber, KEY)
                        .variant("as a subscriber")
                        .after(OwnerData::subscribe),
                page(NOT_FOUND, one).variant("one stream"),
                page(NOT_FOUND, raw).variant("raw"),
                page(FILTERED, ReadRequest.getDefaultInstance()).variant("every stream"),
                streamed(KvStreamGrpc.getGetSnapshotMethod(), OBSERVE, NOT_FOUND, named, BOOKMARK)
                        .variant("one stream"),
                streamed(
                                KvStreamGrpc.getGetSnapshotMethod(),
                                OBSERVE,
                                FILTERED,
                                ReadRequest.newBuilder().setRaw(true).build(),
                                BOOKMARK)
                        .variant("every stream, raw"),
                unary(
                                KvStreamGrpc.getGetKeyMethod(),
                                READ,
                                NOT_FOUND,
                                GetKeyRequest.newBuilder().setKey(KEY).build())
                        .shows(STREAM),
                unary(KvStreamGrpc.getMatchMethod(), READ, FILTERED, match).shows(STREAM),
                unary(
                                KvStreamGrpc.getMatchMethod(),
                                READ,
                                FORBIDDEN,
                                match.toBuilder().addScopes(SCOPE).build())
                        .variant("one scope")
                        .shows(STREAM),
                unary(KvStreamGrpc.getGetStatsMethod(), OBSERVE, FILTERED, GetStatsRequest.getDefaultInstance()),
                unary(
                                KvStreamGrpc.getGetStatsMethod(),
                                OBSERVE,
                                FORBIDDEN,
                                GetStatsRequest.newBuilder().addScopes(SCOPE).build())
                        .variant("one scope")
                        .shows(SCOPE));
    }

    private static List<Rule> subscribers() {
        MoveSubscriberRequest move = MoveSubscriberRequest.newBuilder()
                .setSubscriberId(SUBSCRIBER)
                .setTo("latest")
                .build();
        return Stream.of(
                        unaryOf(
                                KvStreamGrpc.getAcknowledgeMethod(),
                                READ,
                                FORBIDDEN,
                                data -> AcknowledgeRequest.newBuilder()
                                        .setSubscriptionId(data.subscriptionId)
                                        .setCursor(data.end)
                                        .build()),
                        unary(
                                        KvStreamGrpc.getListSubscribersMethod(),
                                        ADMIN,
                                        FILTERED,
                                        ListSubscribersRequest.getDefaultInstance())
                                .shows(SUBSCRIBER),
                        unary(KvStreamGrpc.getMoveSubscriberMethod(), ADMIN, NOT_FOUND, move)
                                .shows(STREAM),
                        unary(
                                KvStreamGrpc.getDeleteSubscriberMethod(),
                                ADMIN,
                                NOT_FOUND,
                                DeleteSubscriberRequest.newBuilder()
                                        .setSubscriberId(SUBSCRIBER)
                                        .build()))
                .map(rule -> rule.after(OwnerData::subscribe))
                .toList();
    }

    /** The standard services beside kvstream's own. */
    private static List<Rule> others() {
        return List.of(
                unary(HealthGrpc.getCheckMethod(), NOTHING, FILTERED, HealthCheckRequest.getDefaultInstance())
                        .shows("SERVING"),
                unary(
                                ServerReflectionGrpc.getServerReflectionInfoMethod(),
                                OBSERVE,
                                FILTERED,
                                ServerReflectionRequest.newBuilder()
                                        .setListServices("")
                                        .build())
                        .shows(KvStreamGrpc.SERVICE_NAME));
    }

    /** A request for another scope's stream is refused in its result, and the call goes on. */
    private static Client.Outcome publishOnAStream(Client client) {
        Client.Outcome call = client.grpc(KvStreamGrpc.getPublishStreamMethod(), PUBLISH_REQUEST, "");
        boolean denied = call.text().contains("code: " + Status.Code.PERMISSION_DENIED.value() + "\n");
        return denied ? Client.failure(Status.PERMISSION_DENIED.withDescription(call.text())) : call;
    }

    private static Client.Outcome putNextManifest(Client client) {
        Manifest present = client.stack().grpc().getManifest(GetManifestRequest.getDefaultInstance());
        PutManifestRequest request = PutManifestRequest.newBuilder()
                .setManifest(present.toBuilder().setUid(present.getUid() + 1))
                .build();
        return client.grpc(KvStreamGrpc.getPutManifestMethod(), request, "");
    }

    private static <Q> Rule unary(
            MethodDescriptor<Q, ?> method, Rule.Needs needs, Rule.OtherTenant otherTenant, Q request) {
        return unaryOf(method, needs, otherTenant, data -> request);
    }

    private static <Q> Rule unaryOf(
            MethodDescriptor<Q, ?> method,
            Rule.Needs needs,
            Rule.OtherTenant otherTenant,
            Function<OwnerData, Q> request) {
        return Rule.of(
                method.getFullMethodName(),
                needs,
                otherTenant,
                (client, data) -> client.grpc(method, request.apply(data), ""));
    }

    /** A page that starts just before the owner's records, however much other tests have published. */
    private static Rule page(Rule.OtherTenant otherTenant, ReadRequest request) {
        return unaryOf(
                        KvStreamGrpc.getGetPageMethod(),
                        OBSERVE,
                        otherTenant,
                        data -> request.toBuilder().setFrom(data.start).build())
                .shows(KEY);
    }

    /** A read of records up to the message that has the text. They must include the owner's key. */
    private static Rule streamed(
            MethodDescriptor<ReadRequest, ?> method,
            Rule.Needs needs,
            Rule.OtherTenant otherTenant,
            ReadRequest request,
            String lastText) {
        return Rule.of(
                        method.getFullMethodName(),
                        needs,
                        otherTenant,
                        (client, data) -> client.grpc(method, request, lastText))
                .shows(KEY);
    }
}

package dev.kvstream.system.access;

import java.util.function.BiFunction;
import java.util.function.Consumer;

/**
 * A row of the access table: one way to call an operation on the owner's data, and who may do so.
 *
 * @param operation an HTTP method and a path as the OpenAPI document has them, or the full name of a gRPC method
 * @param variant what tells this row from the operation's others
 * @param evidence a text that the answer to a permitted call must have, to show that the call reached the data
 * @param preparation makes whatever a permitted call uses up
 */
record Rule(
        String operation,
        String variant,
        Needs needs,
        OtherTenant otherTenant,
        String evidence,
        Consumer<OwnerData> preparation,
        BiFunction<Client, OwnerData, Client.Outcome> call) {

    /** The least right that the operation needs. */
    enum Needs {
        NOTHING,
        OBSERVE,
        READ,
        PUBLISH,
        ADMIN
    }

    /** What a caller gets who has the right, but only in another scope. */
    enum OtherTenant {
        /** An answer without anything of the owner's. */
        FILTERED(200),
        FORBIDDEN(403),
        NOT_FOUND(404),
        /** The operation is for no tenant, so the owner's own tokens are refused too. */
        NO_TENANT(403);

        final int status;

        OtherTenant(int status) {
            this.status = status;
        }
    }

    static Rule of(
            String operation,
            Needs needs,
            OtherTenant otherTenant,
            BiFunction<Client, OwnerData, Client.Outcome> call) {
        return new Rule(operation, "", needs, otherTenant, "", data -> {}, call);
    }

    Rule variant(String name) {
        return new Rule(operation, name, needs, otherTenant, evidence, preparation, call);
    }

    Rule shows(String text) {
        return new Rule(operation, variant, needs, otherTenant, text, preparation, call);
    }

    Rule after(Consumer<OwnerData> step) {
        return new Rule(operation, variant, needs, otherTenant, evidence, step, call);
    }

    @Override
    public String toString() {
        return variant.isEmpty() ? operation : operation + " (" + variant + ")";
    }
}

package dev.kvstream.gateway;

/** Where the gateway's handlers stand in Vert.x's router: after Quarkus's CORS filter, and before every other route. */
public final class RouteOrder {
    /** Filters that protect a connection. They also cover requests that are then refused. */
    public static final int CONNECTION_FILTERS = -252;

    public static final int CROWD_FILTER = -251;
    /** It follows the CORS filter, so that a browser can read a refusal. */
    public static final int ACCESS_FILTER = -250;

    public static final int AFTER_ACCESS_FILTER = -249;
    public static final int GRPC = -248;

    private RouteOrder() {}
}

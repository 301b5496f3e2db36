package dev.kvstream.gateway.follow;

/** Turns items into what a transport sends. The result is shared among followers, so nobody may change it. */
public interface ItemRenderer<T> {
    T render(BatchItem batch);

    T render(CloudEventItem event);

    T render(NoticeItem notice);

    T render(SystemItem system);
}

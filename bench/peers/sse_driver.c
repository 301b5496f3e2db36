/* Many SSE clients of a loopback port. Each must get the marks #0; #1; and so on, in order. Prints "ready" once all are
 * connected, and "done" once all have every mark. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { PATIENCE_MS = 60000, EVENTS_PER_WAIT = 256, OUTSIDE_MARK = -1 };

struct client {
    int socket;
    long expected;
    long mark; /* the digits so far, since a read can end among them */
};

static char buffer[1 << 18];

static void require(int holds, const char *otherwise) {
    if (!holds) {
        fprintf(stderr, "%s\n", otherwise);
        exit(1);
    }
}

static int open_stream(int port, const char *path) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int connection = socket(AF_INET, SOCK_STREAM, 0);
    require(connect(connection, (struct sockaddr *)&address, sizeof address) == 0, "cannot connect");
    dprintf(connection, "GET %s HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\n\r\n", path);
    require(read(connection, buffer, sizeof buffer) > 0 && strncmp(buffer, "HTTP/1.1 200", 12) == 0, buffer);
    return connection;
}

/* Returns how many marks were completed. */
static long take(struct client *client) {
    ssize_t length = read(client->socket, buffer, sizeof buffer);
    require(length > 0, "a connection has ended");
    long before = client->expected;
    for (const char *at = buffer, *end = buffer + length; at < end; at++) {
        if (client->mark == OUTSIDE_MARK) {
            if ((at = memchr(at, '#', end - at)) == NULL) {
                break;
            }
            client->mark = 0;
        } else if (*at == ';') {
            require(client->mark == client->expected++, "a message is missing");
            client->mark = OUTSIDE_MARK;
        } else {
            client->mark = client->mark * 10 + (*at - '0');
        }
    }
    return client->expected - before;
}

int main(int count, char **words) {
    require(count == 5, "usage: sse-driver PORT PATH CLIENTS MESSAGES");
    int clients = atoi(words[3]);
    struct client *all = calloc(clients, sizeof *all);
    int poller = epoll_create1(0);
    for (int i = 0; i < clients; i++) {
        all[i] = (struct client){open_stream(atoi(words[1]), words[2]), 0, OUTSIDE_MARK};
        epoll_ctl(poller, EPOLL_CTL_ADD, all[i].socket, &(struct epoll_event){EPOLLIN, {.ptr = &all[i]}});
    }
    puts("ready");
    fflush(stdout);
    for (long left = clients * atol(words[4]); left > 0;) {
        struct epoll_event events[EVENTS_PER_WAIT];
        int ready = epoll_wait(poller, events, EVENTS_PER_WAIT, PATIENCE_MS);
        require(ready != 0, "the messages have stopped coming");
        for (int i = 0; i < ready; i++) {
            left -= take(events[i].data.ptr);
        }
    }
    puts("done");
    return 0;
}

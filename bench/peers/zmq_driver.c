/* The libzmq ends of the benchmarks. Each mode checks what arrives, and exits with 1 if anything is missing or wrong. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <zmq.h>

enum { BATCHES = 256, MAX_BATCH_BYTES = 1 << 16, IN_FLIGHT = 2000, PATIENCE_MS = 60000, BATCH_HEADER_BYTES = 10 };

static const int64_t SECOND = 1000000000;

static void *context;

static struct {
    uint8_t bytes[MAX_BATCH_BYTES];
    size_t size;
} batches[BATCHES];

static struct {
    void *socket;
    long first;
    long count;
    long rate;
    int64_t start;
    atomic_long received;
} relay;

static void require(int holds, const char *otherwise) {
    if (!holds) {
        fprintf(stderr, "%s\n", otherwise);
        exit(1);
    }
}

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static void sleep_until(int64_t nanos) {
    struct timespec time = {nanos / SECOND, nanos % SECOND};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
}

static void load_batches(const char *folder) {
    for (int i = 0; i < BATCHES; i++) {
        char path[4096];
        snprintf(path, sizeof path, "%s/%d", folder, i);
        FILE *file = fopen(path, "rb");
        require(file != NULL, path);
        batches[i].size = fread(batches[i].bytes, 1, MAX_BATCH_BYTES, file);
        fclose(file);
    }
}

static void *open_socket(int type, const char *endpoint) {
    void *socket = zmq_socket(context, type);
    int unlimited = 0;
    int patience = PATIENCE_MS;
    zmq_setsockopt(socket, ZMQ_SNDHWM, &unlimited, sizeof unlimited);
    zmq_setsockopt(socket, ZMQ_RCVHWM, &unlimited, sizeof unlimited);
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &patience, sizeof patience);
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0);
    int binds = type == ZMQ_XPUB || type == ZMQ_PUB;
    require((binds ? zmq_bind(socket, endpoint) : zmq_connect(socket, endpoint)) == 0, endpoint);
    return socket;
}

/* A SUB socket whose subscription has had time to arrive. */
static void *subscribe(const char *endpoint) {
    zmq_pollitem_t item = {open_socket(ZMQ_SUB, endpoint), 0, ZMQ_POLLIN, 0};
    zmq_poll(&item, 1, 500);
    return item.socket;
}

/* Returns the sequence, which is the frame before the payload in every dialect that is used here. */
static int64_t receive(void *socket, zmq_msg_t *payload) {
    uint64_t sequence = 0;
    for (;;) {
        require(zmq_msg_recv(payload, socket, 0) >= 0, "the batches have stopped coming");
        if (!zmq_msg_more(payload)) {
            return (int64_t)__builtin_bswap64(sequence);
        }
        if (zmq_msg_size(payload) == sizeof sequence) {
            memcpy(&sequence, zmq_msg_data(payload), sizeof sequence);
        }
    }
}

static long events_in(zmq_msg_t *payload) {
    const uint8_t *list = (const uint8_t *)zmq_msg_data(payload) + BATCH_HEADER_BYTES;
    return list[0] == 0xdc ? list[1] << 8 | list[2] : list[0] & 0x0f;
}

static int64_t due(long index) {
    return relay.start + index * SECOND / relay.rate;
}

static void *send_batches(void *unused) {
    for (long i = 0; i < relay.count; i++) {
        if (relay.rate > 0) {
            sleep_until(due(i));
        }
        while (i - relay.received >= IN_FLIGHT) {
            sleep_until(now() + SECOND / 1000);
        }
        uint64_t sequence = __builtin_bswap64((uint64_t)(relay.first + i));
        zmq_send(relay.socket, "", 0, ZMQ_SNDMORE);
        zmq_send(relay.socket, &sequence, sizeof sequence, ZMQ_SNDMORE);
        zmq_send_const(relay.socket, batches[i % BATCHES].bytes, batches[i % BATCHES].size, 0);
    }
    return unused;
}

/* At rate 0 it prints batches a second. Otherwise it prints each batch's nanoseconds since it was due to be sent. */
static void run_relay(const char *source, const char *output) {
    char subscription[256];
    relay.socket = open_socket(ZMQ_XPUB, source);
    require(zmq_recv(relay.socket, subscription, sizeof subscription, 0) > 0, "nobody subscribed");
    void *subscriber = subscribe(output);
    int64_t *arrivals = calloc((size_t)relay.count, sizeof *arrivals);
    zmq_msg_t payload;
    zmq_msg_init(&payload);
    pthread_t sender;
    relay.start = now();
    pthread_create(&sender, NULL, send_batches, NULL);
    for (long i = 0; i < relay.count; relay.received = ++i) {
        require(receive(subscriber, &payload) == relay.first + i, "a batch is missing");
        arrivals[i] = now();
        size_t size = batches[i % BATCHES].size;
        require(zmq_msg_size(&payload) == size && memcmp(zmq_msg_data(&payload), batches[i % BATCHES].bytes, size) == 0,
                "a batch has changed");
    }
    pthread_join(sender, NULL);
    for (long i = 0; relay.rate > 0 && i < relay.count; i++) {
        printf("%ld\n", (long)(arrivals[i] - due(i)));
    }
    if (relay.rate == 0) {
        printf("%f\n", relay.count * 1e9 / (arrivals[relay.count - 1] - relay.start));
    }
}

/* Prints events a second, from the first batch to the last. */
static void run_count(const char *endpoint, long events) {
    void *subscriber = subscribe(endpoint);
    zmq_msg_t payload;
    zmq_msg_init(&payload);
    puts("ready");
    fflush(stdout);
    int64_t last = receive(subscriber, &payload);
    int64_t start = now();
    for (long left = events - events_in(&payload); left > 0; left -= events_in(&payload)) {
        require(receive(subscriber, &payload) == ++last, "a batch is missing");
    }
    printf("%f\n", events * 1e9 / (now() - start));
}

/* Prints each replay's batches a second. The clock starts at the first reply, since vLLM looks for requests only ten
 * times a second. An empty stream is not named in the request. */
static void run_replays(const char *endpoint, const char *stream, long first, long count, long rounds) {
    void *dealer = open_socket(ZMQ_DEALER, endpoint);
    zmq_msg_t payload;
    zmq_msg_init(&payload);
    uint64_t from = __builtin_bswap64((uint64_t)first);
    for (long round = 0; round < rounds; round++) {
        zmq_send(dealer, "", 0, ZMQ_SNDMORE);
        zmq_send(dealer, &from, sizeof from, stream[0] ? ZMQ_SNDMORE : 0);
        if (stream[0]) {
            zmq_send(dealer, stream, strlen(stream), 0);
        }
        int64_t start = 0;
        for (long i = 0; i < count; i++) {
            require(receive(dealer, &payload) == first + i && events_in(&payload) == 50, "a batch is missing");
            start = i == 0 ? now() : start;
        }
        require(receive(dealer, &payload) == -1, "the end marker is missing");
        printf("%f\n", count * 1e9 / (now() - start));
        fflush(stdout);
    }
}

int main(int count, char **words) {
    context = zmq_ctx_new();
    if (count == 4 && strcmp(words[1], "proxy") == 0) {
        zmq_proxy(open_socket(ZMQ_SUB, words[2]), open_socket(ZMQ_PUB, words[3]), NULL);
    } else if (count == 8 && strcmp(words[1], "relay") == 0) {
        load_batches(words[4]);
        relay.first = atol(words[5]);
        relay.count = atol(words[6]);
        relay.rate = atol(words[7]);
        run_relay(words[2], words[3]);
    } else if (count == 4 && strcmp(words[1], "count") == 0) {
        run_count(words[2], atol(words[3]));
    } else {
        require(count == 7 && strcmp(words[1], "replay") == 0,
                "usage: zmq-driver proxy FROM TO | relay SOURCE OUTPUT FOLDER FIRST COUNT RATE | count ENDPOINT EVENTS"
                " | replay ENDPOINT STREAM FIRST COUNT ROUNDS");
        run_replays(words[2], words[3], atol(words[4]), atol(words[5]), atol(words[6]));
    }
    return 0;
}

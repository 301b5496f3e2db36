/* Prints a line for each record of the events ring, and follows its writer through death and return.
 *
 *   cc -o follow follow.c && ./follow data/partition-0/rings.sock
 */
#include "kvring.h"

#include <inttypes.h>

enum { SHOWN_BYTES = 24 };

static uint8_t payload[17 << 20];

static int print(const struct kvring *ring, const struct kvring_record *record) {
    int result = kvring_copy(ring, record, payload, sizeof payload);
    if (result == KVRING_PAYLOAD_EXPIRED) {
        printf("gap %" PRIu64 " %" PRIu64 "\n", record->seqno, record->seqno);
        return KVRING_OK;
    }
    if (result != KVRING_OK) {
        return result;
    }
    char type[KVRING_NAME_BYTES];
    char stream[KVRING_NAME_BYTES];
    kvring_name(ring, KVRING_TYPES, record->type, record->seqno, type);
    kvring_name(ring, KVRING_FLOWS, record->flow_id, record->seqno, stream);
    printf("record %" PRIu64 " %s %s %" PRIu32 " ", record->seqno, type, stream, record->length);
    for (uint32_t i = 0; i < record->length && i < SHOWN_BYTES; i++) {
        printf("%02x", payload[i]);
    }
    printf("\n");
    return KVRING_OK;
}

/* Returns OK once the writer has ended and its last record is printed. */
static int follow(const struct kvring *ring, int connection, uint64_t *next) {
    for (int lives = 1;;) {
        struct kvring_record record;
        int result = kvring_read(ring, *next, &record);
        if (result == KVRING_OK) {
            result = print(ring, &record);
            ++*next;
        } else if (result == KVRING_GAP) {
            uint64_t oldest = kvring_floor(ring);
            printf("gap %" PRIu64 " %" PRIu64 "\n", *next, oldest - 1);
            *next = oldest;
        } else if (result == KVRING_NOT_READY && lives) {
            fflush(stdout);
            lives = kvring_writer_lives(connection, 1);
        } else if (result == KVRING_NOT_READY) {
            return KVRING_OK;
        }
        if (result < 0 || result == KVRING_BUFFER_TOO_SMALL) {
            return result;
        }
    }
}

int main(int count, char **arguments) {
    if (count != 2) {
        fprintf(stderr, "usage: follow SOCKET\n");
        return 2;
    }
    uint64_t epoch = 0;
    uint64_t next = 0;
    int result = KVRING_OK;
    while (result == KVRING_OK) {
        struct kvring ring;
        int connection = kvring_connect(&ring, arguments[1], "events");
        if (connection < 0) {
            int writer_away = errno == ENOENT || errno == ECONNREFUSED || errno == ECONNRESET || errno == EPIPE;
            result = connection == KVRING_SYSTEM_ERROR && writer_away ? poll(NULL, 0, 20) : connection;
            continue;
        }
        printf("%s\n", ring.epoch == epoch ? "back" : "start");
        next = ring.epoch == epoch ? next : kvring_floor(&ring);
        epoch = ring.epoch;
        result = follow(&ring, connection, &next);
        printf("gone\n");
        fflush(stdout);
        close(connection);
        kvring_close(&ring);
    }
    if (result == KVRING_SYSTEM_ERROR) {
        perror(arguments[1]);
    } else {
        fprintf(stderr, "follow: failed with kvring_result %d\n", result);
    }
    return 1;
}

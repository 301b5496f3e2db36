/* A reader of kvstream's shared-memory ring, format version 1, as docs/ring.md describes it.
 *
 * It needs POSIX, a little-endian host, and GCC's or Clang's atomic builtins. It allocates nothing, and keeps no state
 * but the caller's. To build a library for an FFI: cc -shared -fPIC -DKVRING_API= -x c kvring.h -o libkvring.so
 */
#ifndef KVRING_H
#define KVRING_H

#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#ifndef KVRING_API
#define KVRING_API static inline
#endif

#define KVRING_NAME_BYTES 256

enum kvring_result {
    KVRING_OK = 0,
    KVRING_NOT_READY = 1,
    KVRING_GAP = 2,
    KVRING_PAYLOAD_EXPIRED = 3,
    KVRING_BUFFER_TOO_SMALL = 4,
    KVRING_SYSTEM_ERROR = -1, /* errno says which */
    KVRING_FOREIGN = -2,
    KVRING_OTHER_VERSION = -3,
    KVRING_DAMAGED = -4,
    KVRING_REFUSED = -5,
    KVRING_NO_SUCH_RING = -6
};

/* Each is where its table starts in the file. */
enum kvring_names { KVRING_FLOWS = 4096, KVRING_SOURCES = 1118208, KVRING_TYPES = 1187840 };

/* A mapped ring. Any number of threads may read it, each with a seqno of its own. */
struct kvring {
    const uint8_t *base;
    uint64_t file_bytes;
    uint64_t descriptors;
    uint64_t payload_bytes;
    uint64_t epoch;
};

struct kvring_record {
    uint64_t seqno;
    uint16_t type;
    uint16_t flow_id;
    uint8_t source_id;
    uint8_t pop_scope;
    uint8_t is_inline;
    uint8_t flags;
    uint32_t length;
    uint32_t txn_id;
    uint64_t epoch_nanos;
    uint64_t payload_offset; /* an inline payload starts here */
    uint64_t sequence;
    uint64_t source_sequence;
    uint32_t count;
    uint32_t checksum;
};

enum {
    KVRING_HEARTBEAT_AT = 80,
    KVRING_HEAD_AT = 128,
    KVRING_FLOOR_AT = 256,
    KVRING_LOWEST_PAYLOAD_AT = 264,
    KVRING_DESCRIPTORS_AT = 1257472,
    KVRING_DESCRIPTOR_BYTES = 64,
    KVRING_INLINE_BYTES = 32,
    KVRING_NAME_ENTRY_BYTES = 272
};

static inline uint64_t kvring_load(const uint8_t *at) {
    return __atomic_load_n((const uint64_t *)(const void *)at, __ATOMIC_ACQUIRE);
}

static inline uint32_t kvring_u32(const uint8_t *at) {
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

/* CRC32C, going on from the checksum of what came before, which is 0 at first. */
static inline uint32_t kvring_crc(uint32_t before, const void *bytes, uint64_t length) {
    uint32_t crc = ~before;
    for (uint64_t i = 0; i < length; i++) {
        crc ^= ((const uint8_t *)bytes)[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ (0x82F63B78u & (0u - (crc & 1u)));
        }
    }
    return ~crc;
}

KVRING_API uint64_t kvring_head(const struct kvring *ring) {
    return kvring_load(ring->base + KVRING_HEAD_AT);
}

KVRING_API uint64_t kvring_floor(const struct kvring *ring) {
    return kvring_load(ring->base + KVRING_FLOOR_AT);
}

KVRING_API uint64_t kvring_heartbeat_ms(const struct kvring *ring) {
    return kvring_load(ring->base + KVRING_HEARTBEAT_AT);
}

KVRING_API void kvring_close(struct kvring *ring) {
    munmap((void *)(uintptr_t)ring->base, ring->file_bytes);
    ring->base = NULL;
}

static inline int kvring_read_header(struct kvring *ring) {
    if (memcmp(ring->base, "KVSTRING", 8) != 0) {
        return KVRING_FOREIGN;
    }
    if (kvring_u32(ring->base + 48) != kvring_crc(0, ring->base, 48)) {
        return KVRING_DAMAGED;
    }
    if (kvring_u32(ring->base + 8) != 1) {
        return KVRING_OTHER_VERSION;
    }
    ring->descriptors = kvring_load(ring->base + 16);
    ring->payload_bytes = kvring_load(ring->base + 24);
    ring->epoch = kvring_load(ring->base + 32);
    int sized = ring->descriptors - 1 < ring->file_bytes && ring->payload_bytes - 1 < ring->file_bytes;
    uint64_t needed = KVRING_DESCRIPTORS_AT + ring->descriptors * KVRING_DESCRIPTOR_BYTES + ring->payload_bytes;
    return sized && ring->file_bytes >= needed ? KVRING_OK : KVRING_DAMAGED;
}

/* Maps a ring, whether or not its writer lives. */
KVRING_API int kvring_open(struct kvring *ring, const char *path) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return KVRING_SYSTEM_ERROR;
    }
    struct stat status;
    int whole = fstat(file, &status) == 0 && status.st_size >= 4096;
    void *base = whole ? mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_SHARED, file, 0) : MAP_FAILED;
    close(file);
    if (base == MAP_FAILED) {
        return whole ? KVRING_SYSTEM_ERROR : KVRING_FOREIGN;
    }
    ring->base = (const uint8_t *)base;
    ring->file_bytes = (uint64_t)status.st_size;
    int result = kvring_read_header(ring);
    if (result != KVRING_OK) {
        kvring_close(ring);
    }
    return result;
}

static inline int kvring_is_sound(const struct kvring *ring, const struct kvring_record *record) {
    if (!record->is_inline) {
        return record->length <= ring->payload_bytes - (record->payload_offset & (ring->payload_bytes - 1));
    }
    uint8_t parity = 0;
    for (int i = 0; i < KVRING_DESCRIPTOR_BYTES; i++) {
        parity ^= ((const uint8_t *)record)[i];
    }
    return record->length <= KVRING_INLINE_BYTES && parity == 0;
}

/* Copies the descriptor of record seqno: OK, NOT_READY, GAP or DAMAGED. After a gap, go on from the floor or later. */
KVRING_API int kvring_read(const struct kvring *ring, uint64_t seqno, struct kvring_record *record) {
    uint64_t index = (seqno - 1) & (ring->descriptors - 1);
    const uint8_t *slot = ring->base + KVRING_DESCRIPTORS_AT + index * KVRING_DESCRIPTOR_BYTES;
    uint64_t head = kvring_head(ring);
    uint64_t found = kvring_load(slot);
    if (found != seqno || seqno == 0) {
        if (seqno < kvring_floor(ring)) {
            return KVRING_GAP;
        }
        return found > seqno || seqno <= head ? KVRING_DAMAGED : KVRING_NOT_READY;
    }
    memcpy(record, slot, sizeof *record);
    __atomic_thread_fence(__ATOMIC_ACQUIRE); /* finish copying before looking at the seqno again */
    if (kvring_load(slot) != seqno) {
        return KVRING_GAP;
    }
    return kvring_is_sound(ring, record) ? KVRING_OK : KVRING_DAMAGED;
}

/* The payload in place. Trust what was read from it only if kvring_check says so afterwards. */
KVRING_API const uint8_t *kvring_peek(const struct kvring *ring, const struct kvring_record *record) {
    if (record->is_inline) {
        return (const uint8_t *)record + (KVRING_DESCRIPTOR_BYTES - KVRING_INLINE_BYTES);
    }
    const uint8_t *payloads = ring->base + KVRING_DESCRIPTORS_AT + ring->descriptors * KVRING_DESCRIPTOR_BYTES;
    return payloads + (record->payload_offset & (ring->payload_bytes - 1));
}

/* OK or PAYLOAD_EXPIRED. */
KVRING_API int kvring_check(const struct kvring *ring, const struct kvring_record *record) {
    __atomic_thread_fence(__ATOMIC_ACQUIRE); /* finish reading the payload before reading how far the writer has come */
    int good = record->is_inline || record->payload_offset >= kvring_load(ring->base + KVRING_LOWEST_PAYLOAD_AT);
    return good ? KVRING_OK : KVRING_PAYLOAD_EXPIRED;
}

/* Copies the payload and tests its checksum: OK, BUFFER_TOO_SMALL, PAYLOAD_EXPIRED or DAMAGED. */
KVRING_API int kvring_copy(const struct kvring *ring, const struct kvring_record *record, void *buffer, uint64_t size) {
    if (record->length > size) {
        return KVRING_BUFFER_TOO_SMALL;
    }
    memcpy(buffer, kvring_peek(ring, record), record->length);
    if (kvring_check(ring, record) != KVRING_OK) {
        return KVRING_PAYLOAD_EXPIRED;
    }
    uint32_t fields = kvring_crc(0, record, sizeof *record - sizeof record->checksum);
    int sound = record->is_inline || kvring_crc(fields, buffer, record->length) == record->checksum;
    return sound ? KVRING_OK : KVRING_DAMAGED;
}

/* The name that an id of one of the kvring_names had in record seqno: OK, DAMAGED, or GAP, with "", if it is not known. */
KVRING_API int kvring_name(
        const struct kvring *ring, int table, uint32_t id, uint64_t seqno, char name[KVRING_NAME_BYTES]) {
    name[0] = '\0';
    if (id >= (table == KVRING_FLOWS ? 4096u : 256u)) {
        return KVRING_GAP;
    }
    const uint8_t *shared = ring->base + table + id * KVRING_NAME_ENTRY_BYTES;
    uint8_t entry[KVRING_NAME_ENTRY_BYTES];
    uint64_t since = kvring_load(shared);
    memcpy(entry, shared, sizeof entry);
    __atomic_thread_fence(__ATOMIC_ACQUIRE); /* finish copying before looking at since again */
    if (since == 0 || since > seqno || kvring_load(shared) != since) {
        return KVRING_GAP;
    }
    uint8_t length = entry[12];
    if (kvring_u32(entry + 8) != kvring_crc(kvring_crc(0, &since, sizeof since), entry + 16, length)) {
        return KVRING_DAMAGED;
    }
    memcpy(name, entry + 16, length);
    name[length] = '\0';
    return KVRING_OK;
}

/* Says hello, and finds the ring's file among the lines of the answer. */
static inline int kvring_greet(int connection, const char *ring_name, char file[KVRING_NAME_BYTES]) {
    static const char hello[] = "KVSTRING 1\n";
    if (send(connection, hello, sizeof hello - 1, MSG_NOSIGNAL) < 0) {
        return KVRING_SYSTEM_ERROR;
    }
    char answer[4096] = "";
    struct pollfd readable = {connection, POLLIN, 0};
    for (size_t length = 0; strstr(answer, "\n\n") == NULL;) {
        ssize_t more = poll(&readable, 1, 2000) == 1 ? read(connection, answer + length, sizeof answer - 1 - length) : 0;
        if (more <= 0) {
            errno = ECONNRESET;
            return strncmp(answer, "REFUSED", 7) == 0 ? KVRING_REFUSED : KVRING_SYSTEM_ERROR;
        }
        length += (size_t)more;
    }
    char start[KVRING_NAME_BYTES];
    snprintf(start, sizeof start, "\n%s ", ring_name);
    const char *line = strstr(answer, start);
    return line != NULL && sscanf(line + strlen(start), "%255[^\n]", file) == 1 ? KVRING_OK : KVRING_NO_SUCH_RING;
}

/* Asks the writer for a ring, "events" or "trace", and maps it. Returns the connection, to be closed, or an error. */
KVRING_API int kvring_connect(struct kvring *ring, const char *socket_path, const char *ring_name) {
    struct sockaddr_un address;
    memset(&address, 0, sizeof address);
    address.sun_family = AF_UNIX;
    if (strlen(socket_path) >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return KVRING_SYSTEM_ERROR;
    }
    snprintf(address.sun_path, sizeof address.sun_path, "%s", socket_path);
    int connection = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connection < 0) {
        return KVRING_SYSTEM_ERROR;
    }
    char file[KVRING_NAME_BYTES];
    int connected = connect(connection, (const struct sockaddr *)&address, sizeof address) == 0;
    int result = connected ? kvring_greet(connection, ring_name, file) : KVRING_SYSTEM_ERROR;
    if (result == KVRING_OK) {
        const char *slash = strrchr(address.sun_path, '/');
        int folder_length = slash == NULL ? 0 : (int)(slash - address.sun_path) + 1;
        char path[sizeof address.sun_path + sizeof file];
        snprintf(path, sizeof path, "%.*s%s", folder_length, address.sun_path, file);
        result = kvring_open(ring, path);
    }
    if (result != KVRING_OK) {
        close(connection);
    }
    return result == KVRING_OK ? connection : result;
}

/* Waits up to that long for the writer to end, and returns whether it still lives. */
KVRING_API int kvring_writer_lives(int connection, int wait_ms) {
    struct pollfd closing = {connection, POLLIN, 0};
    return poll(&closing, 1, wait_ms) <= 0;
}

#endif

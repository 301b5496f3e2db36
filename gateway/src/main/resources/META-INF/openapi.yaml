openapi: 3.1.0
info:
  title: kvstream
  version: v1
  description: >-
    One ordered, durable log of an LLM cluster's KV-cache events. A consumer gets every record, in order, from any
    position, or is told exactly what it missed.
paths:
  /api/v1/streams/{stream}/events:
    parameters:
      - $ref: "#/components/parameters/Stream"
    post:
      operationId: publish
      summary: Append all of the events or none, creating the stream if need be
      parameters:
        - name: ack
          in: query
          description: Wait until the events are in history, or only in the ring.
          schema: { type: string, enum: [stored, logged], default: stored }
        - name: Idempotency-Key
          in: header
          description: A repeat under the same key returns the first receipt, and appends nothing.
          schema: { type: string, maxLength: 255 }
      requestBody:
        required: true
        description: At most 16 MiB, nested at most 32 deep.
        content:
          application/json:
            schema:
              anyOf:
                - $ref: "#/components/schemas/Event"
                - $ref: "#/components/schemas/Events"
                - type: object
                  required: [events]
                  properties:
                    events: { $ref: "#/components/schemas/Events" }
          application/x-ndjson:
            schema: { type: string, description: Any of the JSON forms on each line. }
          application/msgpack:
            schema: { type: string, format: binary, description: "One batch, [ts, events], kept as it is." }
      responses:
        "200":
          description: The receipt
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Receipt" }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/events:
    get:
      operationId: read
      summary: Follow the log as server-sent events, or read a page of it
      description: "It follows with `Accept: text/event-stream` or `follow=true`."
      parameters:
        - name: stream
          in: query
          description: Only these streams.
          schema: { $ref: "#/components/schemas/Names" }
        - name: from
          in: query
          description: "`earliest` (a page's default), `latest` (a follow's), an ISO 8601 time or a cursor."
          schema: { type: string }
        - name: from_sequence
          in: query
          description: With exactly one stream, the batch to start at.
          schema: { type: integer, minimum: 0 }
        - name: type
          in: query
          description: Only events with these tags.
          schema: { $ref: "#/components/schemas/Names" }
        - name: model
          in: query
          description: Only events of these models.
          schema: { $ref: "#/components/schemas/Names" }
        - name: limit
          in: query
          description: The most records. A page has 100 without it, and at most 10,000.
          schema: { type: integer, minimum: 1 }
        - name: follow
          in: query
          schema: { type: boolean, default: false }
        - name: Last-Event-ID
          in: header
          description: A cursor, which takes the place of `from` and `from_sequence`.
          schema: { type: string }
      responses:
        "200":
          description: Records
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Page" }
            text/event-stream:
              schema:
                type: string
                description: Each event's name is a record's kind, its data the record, and its id the cursor.
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/streams:
    get:
      operationId: listStreams
      summary: List the streams by name
      responses:
        "200":
          description: The streams
          content:
            application/json:
              schema:
                type: object
                properties:
                  streams: { type: array, items: { $ref: "#/components/schemas/Stream" } }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/streams/{stream}:
    parameters:
      - $ref: "#/components/parameters/Stream"
    get:
      operationId: getStream
      summary: Get a stream's settings and status
      responses:
        "200": { $ref: "#/components/responses/Stream" }
        default: { $ref: "#/components/responses/Problem" }
    put:
      operationId: putStream
      summary: Create a stream, or replace its settings
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/StreamSettings" }
      responses:
        "200": { $ref: "#/components/responses/Stream" }
        default: { $ref: "#/components/responses/Problem" }
    delete:
      operationId: deleteStream
      summary: Stop a stream and hide its records
      responses:
        "204": { description: It is gone }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/stats:
    get:
      operationId: getStats
      summary: Every service's counters, rates, queue depths and lag
      responses:
        "200":
          description: The fields are those of `kvstream.v1.Stats`.
          content:
            application/json:
              schema:
                type: object
                properties:
                  partitions: { type: array, items: { type: object } }
                  history: { type: object }
                  gateway: { type: object }
                  errors: { type: object, additionalProperties: { type: string } }
components:
  parameters:
    Stream:
      name: stream
      in: path
      required: true
      description: Up to 255 bytes, with no comma or control character.
      schema: { type: string }
  responses:
    Stream:
      description: The stream
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Stream" }
    Problem:
      description: >-
        400 wrong input, 404 unknown stream, 409 conflict, 413 too large, 415 compressed, 422 idempotency key reused,
        429 and 503 try again, 504 outcome unknown. After any but 500 and 504, nothing was appended.
      content:
        application/problem+json:
          schema:
            type: object
            properties:
              type: { type: string }
              title: { type: string }
              status: { type: integer }
              detail: { type: string, description: The field and the cause. }
  schemas:
    Names: { type: array, maxItems: 256, items: { type: string } }
    Events: { type: array, maxItems: 262144, items: { $ref: "#/components/schemas/Event" } }
    Event:
      type: object
      required: [type]
      description: Its other fields are its engine's own. Engines' hashes are strings.
      properties:
        type: { type: string, examples: [BlockStoreEvent, BlockUpdateEvent, RemoveAllEvent, BlockStored] }
        mooncake_key: { type: string }
        replicas:
          type: array
          items:
            type: object
            required: [type, location]
            properties:
              type: { type: string, examples: [memory, local_disk, disk] }
              location: { type: string }
        model_name: { type: [string, "null"] }
        block_size: { type: [integer, "null"] }
        block_hash: { type: string }
        block_hashes: { type: array, items: { type: string } }
        parent_block_hash: { type: [string, "null"] }
        token_ids: { type: [array, "null"] }
        medium: { type: [string, "null"] }
    Receipt:
      type: object
      properties:
        cursor: { type: string }
        first_sequence: { type: integer }
        last_sequence: { type: integer }
    Page:
      type: object
      properties:
        records: { type: array, items: { $ref: "#/components/schemas/Record" } }
        cursor: { type: string }
        more: { type: boolean }
    Record:
      oneOf:
        - $ref: "#/components/schemas/EventBatch"
        - $ref: "#/components/schemas/GapNotice"
        - $ref: "#/components/schemas/ResetNotice"
    EventBatch:
      type: object
      required: [kind]
      properties:
        kind: { const: batch }
        stream: { type: string }
        sequence: { type: integer }
        ts: { type: number }
        partition: { type: integer }
        seqno: { type: integer }
        dp_rank: { type: integer }
        model: { type: string }
        events: { $ref: "#/components/schemas/Events" }
    GapNotice:
      type: object
      required: [kind]
      properties:
        kind: { const: gap }
        reason: { type: string, enum: [expired, overwritten, ring_lost, source, deleted] }
        stream: { type: string }
        partition: { type: integer }
        first_seqno: { type: integer }
        last_seqno: { type: integer }
        first_sequence: { type: integer }
        last_sequence: { type: integer }
        first_source_sequence: { type: integer }
        last_source_sequence: { type: integer }
        detail: { type: string }
    ResetNotice:
      type: object
      required: [kind]
      properties:
        kind: { const: reset }
        reason: { type: string, enum: [ring_lost, unknown_epoch, source_restart] }
        stream: { type: string }
        partition: { type: integer }
        first_seqno: { type: integer }
        last_seqno: { type: integer }
        detail: { type: string }
    StreamSettings:
      type: object
      properties:
        source: { $ref: "#/components/schemas/Source" }
        topic: { type: string }
        collection: { type: string }
        model: { type: string }
        outputs: { type: array, maxItems: 8, items: { $ref: "#/components/schemas/Output" } }
    Source:
      type: object
      required: [endpoint]
      properties:
        endpoint: { type: string, examples: ["tcp://10.0.0.5:5557"] }
        replay_endpoint: { type: string }
        bind: { type: boolean }
        dns: { type: boolean }
        ranks: { type: integer, maximum: 256 }
        topic: { type: string }
    Output:
      type: object
      properties:
        endpoint: { type: string }
        connect: { type: boolean }
        replay_endpoint: { type: string }
        dialect: { type: string, enum: [classic, topic, payload-marker], default: topic }
        topic: { type: string }
        format: { type: string, enum: [as-is, vllm-array, vllm-map], default: as-is }
    Stream:
      allOf:
        - $ref: "#/components/schemas/StreamSettings"
        - type: object
          properties:
            name: { type: string }
            partition: { type: integer }
            status: { $ref: "#/components/schemas/StreamStatus" }
    StreamStatus:
      type: object
      properties:
        state:
          type: string
          enum: [no_source, never_connected, disconnected, silent, live, repairing, stale, discovering]
        next_sequence: { type: integer }
        stale: { type: boolean }
        batches: { type: integer }
        events: { type: integer }
        last_batch_ms: { type: integer }
        parent: { type: string }
        source: { type: object, description: The fields of `kvstream.v1.SourceStatus`. }
        outputs: { type: array, items: { type: object } }

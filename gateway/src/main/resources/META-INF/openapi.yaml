openapi: 3.1.0
info:
  title: kvstream
  version: v1
  description: >-
    One ordered, durable log of an LLM cluster's KV-cache events. A consumer gets every record, in order, from any
    position, or is told exactly what it missed.
security:
  - token: []
  - {}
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
          description: "`earliest` (a page's default), `latest` (a follow's), `snapshot`, an ISO 8601 time or a cursor."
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
        - name: scope
          in: query
          description: Only these scopes.
          schema: { $ref: "#/components/schemas/Names" }
        - name: collection
          in: query
          description: Only these collections, as SCOPE.COLLECTION.
          schema: { $ref: "#/components/schemas/Names" }
        - name: before
          in: query
          description: For a page, the last records up to this cursor, or up to `latest`.
          schema: { type: string }
        - name: sample
          in: query
          description: For a follow, at most this many batches a second.
          schema: { type: integer, minimum: 1 }
        - name: subscriber_id
          in: query
          description: With exactly one stream, follow from where this subscriber last acknowledged.
          schema: { type: string }
        - name: promisc
          in: query
          description: For a subscriber, every user's CloudEvents.
          schema: { type: boolean, default: false }
        - name: ticket
          in: query
          description: In place of a token.
          schema: { type: string }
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
      - name: If-Match
        in: header
        description: Refuse with 412 unless one of these is the stream's `ETag`. `*` stands for any.
        schema: { type: string }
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
    patch:
      operationId: patchStream
      summary: Change some of a stream's settings, and keep the others
      requestBody:
        required: true
        content:
          application/merge-patch+json:
            schema:
              type: object
              description: >-
                A JSON merge patch (RFC 7396) of `StreamSettings`. Objects are merged, lists are replaced whole, and
                `null` removes a setting.
              examples: [{ collection: search.llama, semantics: { clear: null } }]
      responses:
        "200": { $ref: "#/components/responses/Stream" }
        default: { $ref: "#/components/responses/Problem" }
    delete:
      operationId: deleteStream
      summary: Stop a stream and hide its records
      description: >-
        A token that is limited to some scopes gets 403 if another scope has records under the name, or has a stream that
        this one discovered. It gets 503 while history is down.
      responses:
        "204": { description: It is gone }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/stats:
    get:
      operationId: getStats
      summary: Every service's counters, rates, queue depths and lag
      parameters:
        - name: scope
          in: query
          description: Only these scopes.
          schema: { $ref: "#/components/schemas/Names" }
        - name: collection
          in: query
          description: Only these collections, as SCOPE.COLLECTION.
          schema: { $ref: "#/components/schemas/Names" }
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
  /api/v1/streams/{stream}/snapshot:
    parameters:
      - $ref: "#/components/parameters/Stream"
    get:
      operationId: getSnapshot
      summary: What the stream holds now, as store events, parents first
      responses:
        "200":
          description: The state, and where in the log it is true
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Snapshot" }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/keys/{key}:
    get:
      operationId: getKey
      summary: Where a Mooncake key's replicas are; 404 if nowhere
      parameters:
        - name: key
          in: path
          required: true
          schema: { type: string }
      responses:
        "200":
          description: The streams that hold it
          content:
            application/json:
              schema: { $ref: "#/components/schemas/KeyLocations" }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/match:
    post:
      operationId: match
      summary: How long a prefix of a prompt each stream holds
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/MatchRequest" }
      responses:
        "200":
          description: Best first
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MatchResponse" }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/manifest:
    get:
      operationId: getManifest
      summary: The scopes and collections
      responses:
        "200":
          description: The manifest
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Manifest" }
        default: { $ref: "#/components/responses/Problem" }
    put:
      operationId: putManifest
      summary: Replace the manifest; 409 if another change came first
      parameters:
        - name: If-Match
          in: header
          description: The uid that the present one must have.
          schema: { type: string }
        - name: dry_run
          in: query
          description: Check the manifest and say what it would drop, but change nothing.
          schema: { type: boolean, default: false }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Manifest" }
      responses:
        "200":
          description: The new manifest
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Manifest" }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/subscriptions/{id}/ack:
    post:
      operationId: acknowledge
      summary: Move a durable subscriber past a cursor
      parameters:
        - name: id
          in: path
          required: true
          description: The subscription's id.
          schema: { type: integer, minimum: 0 }
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [cursor], properties: { cursor: { type: string } } }
      responses:
        "204": { description: Done }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/subscribers:
    get:
      operationId: listSubscribers
      summary: List the durable subscribers, with their lag
      parameters:
        - name: after
          in: query
          description: Only ids that sort after this.
          schema: { type: string }
        - name: limit
          in: query
          schema: { type: integer, default: 100, maximum: 1000 }
      responses:
        "200":
          description: By id
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Subscribers" }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/subscribers/{subscriber_id}:
    put:
      operationId: moveSubscriber
      summary: Move a subscriber to earliest, latest, a time, a cursor or a sequence id
      parameters:
        - name: subscriber_id
          in: path
          required: true
          schema: { type: string }
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [to], properties: { to: { type: string } } }
      responses:
        "200":
          description: The subscriber
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Subscriber" }
        default: { $ref: "#/components/responses/Problem" }
    delete:
      operationId: deleteSubscriber
      summary: Delete a subscriber
      parameters:
        - name: subscriber_id
          in: path
          required: true
          schema: { type: string }
      responses:
        "204": { description: Done }
        default: { $ref: "#/components/responses/Problem" }
  /api/v1/tickets:
    post:
      operationId: issueTicket
      summary: Get a ticket for a browser's EventSource
      responses:
        "200":
          description: The ticket, and its life in seconds
          content:
            application/json:
              schema: { type: object, properties: { ticket: { type: string }, expires_in: { type: integer } } }
        default: { $ref: "#/components/responses/Problem" }
  /subscribe/{channel}:
    post:
      operationId: subscribe
      summary: Start a subscription
      tags: [pub/sub]
      parameters:
        - name: channel
          in: path
          required: true
          description: A stream.
          schema: { type: string }
        - name: subscriber_id
          in: query
          description: Makes it durable.
          schema: { type: string }
        - name: promisc
          in: query
          description: Every user's CloudEvents.
          schema: { type: boolean, default: false }
        - name: from
          in: query
          description: Where a new subscriber starts.
          schema: { type: string, enum: [earliest, latest], default: latest }
      responses:
        "200":
          description: The subscription
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Subscription" }
        default: { $ref: "#/components/responses/Problem" }
  /unsubscribe/{id}:
    post:
      operationId: unsubscribe
      summary: End a subscription; a durable position stays
      tags: [pub/sub]
      parameters:
        - name: id
          in: path
          required: true
          description: The subscription's id.
          schema: { type: integer, minimum: 0 }
      responses:
        "200":
          description: Done
          content:
            application/json:
              schema: { type: "null" }
        default: { $ref: "#/components/responses/Problem" }
  /listen/{id}:
    get:
      operationId: listen
      summary: Acknowledge the last event, and wait for the next
      tags: [pub/sub]
      parameters:
        - name: id
          in: path
          required: true
          description: The subscription's id.
          schema: { type: integer, minimum: 0 }
        - name: ack
          in: query
          description: Acknowledge up to this sequence id instead.
          schema: { type: integer, minimum: 0 }
      responses:
        "200":
          description: Its data is a CloudEvent as a string
          content:
            application/json:
              schema: { type: object, properties: { channel: { type: string }, data: { type: string } } }
        default: { $ref: "#/components/responses/Problem" }
  /publish/{channel}:
    post:
      operationId: publishCloudEvent
      summary: Store a CloudEvent
      tags: [pub/sub]
      parameters:
        - name: channel
          in: path
          required: true
          description: A stream.
          schema: { type: string }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewCloudEvent" }
      responses:
        "200":
          description: It is in history
          content:
            application/json:
              schema: { type: "null" }
        default: { $ref: "#/components/responses/Problem" }
  /push/{list}:
    post:
      operationId: push
      summary: Add an item to a work list
      tags: [pub/sub]
      parameters:
        - name: list
          in: path
          required: true
          schema: { type: string }
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [data] }
      responses:
        "200":
          description: Done
          content:
            application/json:
              schema: { type: "null" }
        default: { $ref: "#/components/responses/Problem" }
  /pop/{list}:
    get:
      operationId: pop
      summary: Wait for an item of a work list
      tags: [pub/sub]
      parameters:
        - name: list
          in: path
          required: true
          schema: { type: string }
      responses:
        "200":
          description: A CloudEvent
          content:
            application/json:
              schema: { type: object }
        default: { $ref: "#/components/responses/Problem" }
  /events:
    get:
      operationId: findEvents
      summary: Search the stored CloudEvents; docs/subscribers.md lists the filters
      tags: [pub/sub]
      parameters:
        - name: channel
          in: query
          schema: { type: string }
        - name: from
          in: query
          description: Strictly later than this time.
          schema: { type: string }
        - name: limit
          in: query
          schema: { type: integer, default: 100, maximum: 10000 }
        - name: offset
          in: query
          schema: { type: integer, minimum: 0 }
        - name: cursor
          in: query
          description: Where the page before ended, as its Link header gives it.
          schema: { type: string }
      responses:
        "200":
          description: Oldest first, up to 32 MiB
          headers:
            Link:
              description: The path of the next page, with rel="next", if there are more events.
              schema: { type: string }
          content:
            application/json:
              schema: { type: array, items: { type: object } }
        default: { $ref: "#/components/responses/Problem" }
  /stats/subscriptions:
    get:
      operationId: listSubscriptions
      summary: List the subscriptions
      tags: [pub/sub]
      responses:
        "200":
          description: The subscriptions
          content:
            application/json:
              schema: { type: array, items: { type: object } }
        default: { $ref: "#/components/responses/Problem" }
components:
  securitySchemes:
    token: { type: http, scheme: bearer, bearerFormat: JWT }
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
      headers:
        ETag:
          description: It changes with the settings, and not with the status.
          schema: { type: string }
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Stream" }
    Problem:
      description: >-
        400 wrong input, 401 no good token, 403 not allowed, 404 unknown, 409 conflict, 412 another ETag,
        413 too large, 415 compressed,
        422 idempotency key reused, or wrong input on a pub/sub route,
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
        locality: { type: [string, "null"], examples: [LOCAL, REMOTE] }
        ownership: { type: [string, "null"] }
        session_id: { type: [string, "null"] }
        lookahead_token_ids:
          type: [array, "null"]
          description: For each of `block_hashes`, the tokens after the block that went into its hash.
          items: { type: array, items: { type: integer } }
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
        unavailable_partitions: { type: array, items: { type: integer } }
    Record:
      oneOf:
        - $ref: "#/components/schemas/EventBatch"
        - $ref: "#/components/schemas/GapNotice"
        - $ref: "#/components/schemas/ResetNotice"
        - $ref: "#/components/schemas/CloudEventRecord"
        - $ref: "#/components/schemas/SystemNotice"
        - $ref: "#/components/schemas/Bookmark"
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
        snapshot: { type: boolean }
        tokens_withheld:
          type: boolean
          description: >-
            Present if token ids and salts were taken out of the events, because the batch comes from the history of a
            stream that hashes them, or because the caller has only the observe right.
        model: { type: string }
        events: { $ref: "#/components/schemas/Events" }
    GapNotice:
      type: object
      required: [kind]
      properties:
        kind: { const: gap }
        reason: { type: string, enum: [expired, overwritten, ring_lost, source, deleted, sampled] }
        skipped: { type: integer }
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
        topic: { type: string, description: "The topic on the main ZMQ socket. It may be a template, as an output's may." }
        collection: { type: string }
        model: { type: string }
        outputs:
          type: array
          description: Up to 8 of the stream's own. A discovered stream lists the ones that it inherits after them.
          items: { $ref: "#/components/schemas/Output" }
        semantics: { $ref: "#/components/schemas/Semantics" }
        tokens:
          enum: [keep, hashed]
          description: >-
            What history gets of token ids and salts. Unset, it is the parent's value or the installation's default.
            A PUT that leaves it out does not change it.
    Semantics:
      type: object
      description: >-
        What the engine means by events whose bytes do not tell. A discovered stream has its parent's value for each
        field that it was not given itself.
      properties:
        clear: { type: string, enum: [all, gpu], default: all }
        repeated_stores: { type: string, enum: [count, ignore], default: count }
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
        split_ranks:
          type: boolean
          description: >-
            Ranks share the socket and each counts its batches from 0. Rank R becomes the stream `NAME/dpR`. It cannot
            be combined with `replay_endpoint`, or with `ranks` above 1.
        pods: { $ref: "#/components/schemas/PodSelector" }
        spread: { type: boolean, description: Share the engines that `pods` or `dns` finds among all partitions. }
    PodSelector:
      type: object
      description: >-
        Each running pod becomes the stream `NAME/POD`. Give a `selector` or an `inference_pool`, and write the source's
        endpoints as `tcp://{ip}:PORT`.
      properties:
        namespace: { type: string, description: The default is that of the publisher's service account or kubeconfig. }
        selector: { type: string, examples: ["app=vllm"] }
        inference_pool: { type: string }
        model_label: { type: string, description: The label whose value is a pod's model. }
    Output:
      type: object
      properties:
        endpoint: { type: string }
        connect: { type: boolean }
        dns: { type: boolean, description: Dial every address of the endpoint's host. It needs `connect`. }
        replay_endpoint: { type: string }
        dialect: { type: string, enum: [classic, topic, payload-marker], default: topic }
        topic:
          type: string
          description: "`{name}`, `{ip}`, `{rank}` and `{model}` are filled in for each stream."
          examples: ["kv@{ip}:8000@{model}"]
        format: { type: string, enum: [as-is, vllm-array, vllm-map], default: as-is }
        bootstrap: { type: string, enum: [push, snapshot] }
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
        tokens: { enum: [keep, hashed], description: What history gets of the tokens of the next batch. }
        withheld_blocks: { type: integer, description: The blocks that were restored from history without their tokens. }
        unverified: { type: boolean, description: The stream is stale until its engine has been checked. }
        incomplete: { type: boolean, description: The engine holds blocks that the cache state lacks or cannot place. }
        batches: { type: integer }
        events: { type: integer }
        last_batch_ms: { type: integer }
        parent: { type: string }
        source: { type: object, description: The fields of `kvstream.v1.SourceStatus`. }
        pod: { type: object, description: The fields of `kvstream.v1.Pod`. }
        outputs: { type: array, items: { type: object, description: The fields of `kvstream.v1.OutputStatus`. } }
        blocks: { type: object, additionalProperties: { type: integer } }
    CloudEventRecord:
      type: object
      required: [kind]
      properties:
        kind: { const: cloudevent }
        stream: { type: string }
        partition: { type: integer }
        seqno: { type: integer }
        event: { type: object }
    SystemNotice:
      type: object
      required: [kind]
      properties:
        kind: { const: system }
        event: { type: string, enum: [create_scope, drop_scope, create_collection, drop_collection, manifest] }
        partition: { type: integer }
        seqno: { type: integer }
        manifest_uid: { type: string }
        scope_id: { type: string }
        collection_id: { type: string }
        name: { type: string }
        max_ttl: { type: integer }
        manifest: { $ref: "#/components/schemas/Manifest" }
    Bookmark:
      type: object
      required: [kind]
      properties:
        kind: { const: bookmark }
        stale_streams: { type: array, items: { type: string } }
        incomplete_streams: { type: array, items: { type: string } }
        evicted: { type: object, additionalProperties: { type: integer } }
    Snapshot:
      type: object
      properties:
        events: { type: array, items: { $ref: "#/components/schemas/Event" } }
        cursor: { type: string }
        stale: { type: boolean }
        incomplete: { type: boolean }
        evicted: { type: integer }
    KeyLocations:
      type: object
      properties:
        key: { type: string }
        streams: { type: array, items: { $ref: "#/components/schemas/KeyLocation" } }
        cursor: { type: string }
    KeyLocation:
      type: object
      properties:
        stream: { type: string }
        replicas: { type: array, items: { type: object } }
        stale: { type: boolean }
    MatchRequest:
      type: object
      required: [token_ids]
      properties:
        model: { type: string }
        token_ids: { type: array, minItems: 1, maxItems: 2097152, items: { type: integer } }
        lora: { type: string }
        cache_salt: { type: string }
        min_cursor: { type: string }
        scopes: { $ref: "#/components/schemas/Names" }
        collections: { $ref: "#/components/schemas/Names" }
        limit: { type: integer }
    MatchResponse:
      type: object
      properties:
        matches: { type: array, items: { $ref: "#/components/schemas/PrefixMatch" } }
        cursor: { type: string }
        stale: { type: boolean, description: "The answer may be wrong, even if it has no matches." }
        incomplete: { type: boolean, description: A stream that serves the model may hold more than the answer says. }
        unavailable_partitions: { type: array, items: { type: integer } }
    PrefixMatch:
      type: object
      properties:
        stream: { type: string }
        blocks: { type: integer }
        tokens: { type: integer }
        tiers: { type: object, additionalProperties: { type: integer } }
        stale: { type: boolean }
        incomplete: { type: boolean, description: Present only when it is true. }
        dp_rank: { type: integer, description: Present if the engine names its ranks. }
    Manifest:
      type: object
      required: [uid, scopes]
      properties:
        uid: { type: string, description: In hex. }
        scopes: { type: array, items: { $ref: "#/components/schemas/ManifestScope" } }
        dropped: { $ref: "#/components/schemas/ManifestDrops" }
    ManifestDrops:
      type: object
      readOnly: true
      description: Present only in the answer to a `PUT` that drops something.
      properties:
        scopes: { type: array, items: { type: string } }
        collections: { type: array, items: { type: string }, description: As SCOPE.COLLECTION. }
        streams: { type: array, items: { type: string }, description: Retired streams are not listed. }
        unavailable_partitions: { type: array, items: { type: integer }, description: Their streams are not listed. }
    ManifestScope:
      type: object
      required: [uid, name]
      properties:
        uid: { type: string }
        name: { type: string }
        collections: { type: array, items: { $ref: "#/components/schemas/ManifestCollection" } }
    ManifestCollection:
      type: object
      required: [uid, name]
      properties:
        uid: { type: string }
        name: { type: string }
        max_ttl: { type: integer }
    Subscription:
      type: object
      properties:
        id: { type: integer }
        channel: { type: string }
        user: { type: string }
        promiscuous: { type: boolean }
        subscriber_id: { type: string }
    Subscribers:
      type: object
      properties:
        subscribers: { type: array, items: { $ref: "#/components/schemas/Subscriber" } }
    Subscriber:
      type: object
      properties:
        subscriber_id: { type: string }
        channel: { type: string }
        user: { type: string }
        promiscuous: { type: boolean }
        last_event_id: { type: integer }
        lag: { type: integer }
        subscription_id: { type: integer }
        created_at: { type: string }
        last_poll: { type: string }
    NewCloudEvent:
      type: object
      required: [data]
      properties:
        data: {}
        type: { type: string }
        source: { type: string }
        attributes:
          type: object
          description: Their names have only lower-case ASCII letters and digits.

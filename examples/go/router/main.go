// Router knows what every stream holds, and says where each line of token ids on its input should go.
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	kv "kvstream/v1"
)

// blocks counts the stores of each block, whatever its tier.
type blocks map[string]int

type router struct {
	service kv.KvStreamClient
	model   string
	held    map[string]blocks
	cursor  atomic.Value
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: router HOST:PORT MODEL")
	}
	redial := backoff.DefaultConfig
	redial.MaxDelay = time.Second
	connection, err := grpc.NewClient(os.Args[1],
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: redial, MinConnectTimeout: 20 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(64<<20)))
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	if token := os.Getenv("KVSTREAM_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}
	r := &router{service: kv.NewKvStreamClient(connection), model: os.Args[2]}
	r.cursor.Store("")
	go r.routeInput(ctx)
	for {
		switch err := r.follow(ctx); status.Code(err) {
		case codes.OK, codes.Unavailable, codes.ResourceExhausted:
			time.Sleep(200 * time.Millisecond)
		default:
			log.Fatal(err)
		}
	}
}

// follow returns nil when the state must be taken anew.
func (r *router) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// A snapshot has no cursor before its bookmark, so one that was cut off starts again.
	from := r.cursor.Load().(string)
	if from == "" {
		from, r.held = "snapshot", map[string]blocks{}
	}
	messages, err := r.service.Follow(ctx, &kv.ReadRequest{Models: []string{r.model}, From: from})
	if err != nil {
		return err
	}
	for {
		message, err := messages.Recv()
		if err != nil {
			return err
		}
		for _, record := range message.Records {
			switch kind := record.Kind.(type) {
			case *kv.StreamRecord_Gap, *kv.StreamRecord_Reset_:
				r.cursor.Store("")
				return nil
			case *kv.StreamRecord_Batch:
				r.take(kind.Batch)
			}
		}
		r.cursor.Store(message.Cursor)
	}
}

func (r *router) take(batch *kv.EventBatch) {
	if r.held[batch.Stream] == nil {
		r.held[batch.Stream] = blocks{}
	}
	for _, event := range batch.Events {
		r.held[batch.Stream].apply(event)
	}
	fmt.Println("holds", batch.Stream, len(r.held[batch.Stream]))
}

func (held blocks) apply(event *kv.Event) {
	switch body := event.Body.(type) {
	case *kv.Event_BlockStored:
		for _, hash := range body.BlockStored.BlockHashes {
			held[hash.String()]++
		}
	case *kv.Event_BlockRemoved:
		for _, hash := range body.BlockRemoved.BlockHashes {
			held.set(hash.String(), held[hash.String()]-1)
		}
	case *kv.Event_BlockStore:
		held.set(body.BlockStore.MooncakeKey, len(body.BlockStore.Replicas))
	case *kv.Event_BlockUpdate:
		held.set(body.BlockUpdate.MooncakeKey, len(body.BlockUpdate.Replicas))
	case *kv.Event_AllBlocksCleared, *kv.Event_RemoveAll:
		clear(held)
	}
}

func (held blocks) set(block string, count int) {
	if count > 0 {
		held[block] = count
	} else {
		delete(held, block)
	}
}

func (r *router) routeInput(ctx context.Context) {
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 16<<20)
	for lines.Scan() {
		choice, err := r.route(ctx, strings.Fields(lines.Text()))
		if err != nil {
			log.Print(err)
			continue
		}
		fmt.Println("route", choice)
	}
}

func (r *router) route(ctx context.Context, words []string) (string, error) {
	request := &kv.MatchRequest{Model: r.model, MinCursor: r.cursor.Load().(string), Limit: 1}
	for _, word := range words {
		token, err := strconv.ParseInt(word, 10, 64)
		if err != nil {
			return "", err
		}
		request.TokenIds = append(request.TokenIds, token)
	}
	response, err := r.service.Match(ctx, request)
	if len(response.GetMatches()) == 0 {
		return "anywhere", err
	}
	return fmt.Sprint(response.Matches[0].Stream, " ", response.Matches[0].Tokens), nil
}

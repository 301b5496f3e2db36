// Subscriber prints each batch of a stream once and in order, from ZMQ's live socket and, for what that drops, its
// replay.
package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/vmihailenco/msgpack/v5"
)

const (
	endMarker  = math.MaxUint64
	quietTime  = 2 * time.Second
	replayTime = time.Minute
)

type subscriber struct {
	replayEndpoint string
	stream         string
	expected       uint64
}

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: subscriber LIVE_ENDPOINT REPLAY_ENDPOINT STREAM")
	}
	s := &subscriber{replayEndpoint: os.Args[2], stream: os.Args[3]}
	live := make(chan [][]byte)
	go func() {
		for {
			log.Print(s.receive(os.Args[1], live))
			time.Sleep(quietTime)
		}
	}()
	for {
		select {
		case frames := <-live:
			if sequence := binary.BigEndian.Uint64(frames[1]); sequence == s.expected {
				s.take(sequence, frames[2])
				continue
			} else if sequence < s.expected {
				continue
			}
		case <-time.After(quietTime): // Nothing else would show that the last batch was dropped.
		}
		if err := s.replay(); err != nil {
			log.Print(err)
		}
	}
}

// receive passes live messages on until the connection breaks.
func (s *subscriber) receive(endpoint string, live chan<- [][]byte) error {
	socket := zmq4.NewSub(context.Background())
	defer socket.Close()
	if err := socket.Dial(endpoint); err != nil {
		return err
	}
	if err := socket.SetOption(zmq4.OptionSubscribe, s.stream); err != nil {
		return err
	}
	for {
		message, err := socket.Recv()
		if err != nil {
			return err
		}
		if string(message.Frames[0]) == s.stream { // ZMQ matches topics by prefix.
			live <- message.Frames
		}
	}
}

// replay has a socket for each request, so that no reply to an abandoned one is taken for this one's.
func (s *subscriber) replay() error {
	ctx, cancel := context.WithTimeout(context.Background(), replayTime)
	defer cancel()
	dealer := zmq4.NewDealer(ctx)
	defer dealer.Close()
	if err := dealer.Dial(s.replayEndpoint); err != nil {
		return err
	}
	start := binary.BigEndian.AppendUint64(nil, s.expected)
	if err := dealer.Send(zmq4.NewMsgFrom(nil, start, []byte(s.stream))); err != nil {
		return err
	}
	for {
		reply, err := dealer.Recv()
		if err != nil {
			return err
		}
		sequence := binary.BigEndian.Uint64(reply.Frames[1])
		if sequence == endMarker {
			return nil
		}
		s.take(sequence, reply.Frames[2])
	}
}

func (s *subscriber) take(sequence uint64, payload []byte) {
	if sequence > s.expected {
		fmt.Println("lost", s.expected, "to", sequence-1)
	}
	var batch, events []msgpack.RawMessage
	if err := msgpack.Unmarshal(payload, &batch); err != nil {
		log.Fatal(err)
	}
	if err := msgpack.Unmarshal(batch[1], &events); err != nil {
		log.Fatal(err)
	}
	fmt.Println("batch", sequence, "events", len(events))
	s.expected = sequence + 1
}

package conformance

import (
	"errors"
	"slices"
	"sync"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

var echo = transport.Service{Name: "/echo", Type: "rcl_interfaces/srv/ListParameters", Depth: 10}

// refused is the word on which the echo service fails.
const refused = "refused"

// serveEcho answers each request with its own words. The node is in a batch, which must not hold a request up.
func (n node) serveEcho() {
	requests := make(chan transport.Request, 100)
	n.s.check(n.Serve(echo, func(r transport.Request) { requests <- r }))
	n.Batch(true)
	var server sync.WaitGroup
	n.s.Cleanup(server.Wait)
	server.Go(func() {
		for {
			select {
			case <-n.s.Context().Done():
				return
			case request := <-requests:
				if err := request(answerEcho); err != nil && err.Error() != refused {
					n.s.Error(err)
				}
			}
		}
	})
}

func answerEcho(data []byte) ([]byte, error) {
	var in rosmsg.ListParametersRequest
	if err := rosmsg.Unmarshal(data, &in); err != nil {
		return nil, err
	}
	if slices.Contains(in.Prefixes, refused) {
		return nil, errors.New(refused)
	}
	var out rosmsg.ListParametersResponse
	out.Result.Names = in.Prefixes
	return rosmsg.Marshal(nil, &out), nil
}

type reply struct {
	sequence int64
	data     []byte
}

type caller struct {
	transport.Client
	s       *suite
	replies list[reply]
}

func (n node) newCaller() *caller {
	c := &caller{s: n.s}
	var err error
	c.Client, err = n.NewClient(echo, func(sequence int64, data []byte) { c.replies.add(reply{sequence, data}) })
	n.s.check(err)
	return c
}

func (c *caller) send(word string) int64 {
	c.s.Helper()
	c.s.await("the service", c.Available)
	sequence, err := c.Send(rosmsg.Marshal(nil, &rosmsg.ListParametersRequest{Prefixes: []string{word}}))
	c.s.check(err)
	return sequence
}

// call wants the next reply to be the echo of word.
func (c *caller) call(word string) {
	c.s.Helper()
	before := len(c.replies.all())
	sequence := c.send(word)
	got := c.replies.wait(c.s, before+1)[before]
	var out rosmsg.ListParametersResponse
	if c.s.decode(got.data, &out); got.sequence != sequence || !slices.Equal(out.Result.Names, []string{word}) {
		c.s.Errorf("request %d was %q, and reply %d is %q", sequence, word, got.sequence, out.Result.Names)
	}
}

func freshClientsGetTheirFirstReply(s *suite) {
	s.join().serveEcho()
	for range 8 {
		n := s.join()
		n.newCaller().call("first")
		s.check(n.Close())
	}
}

func clientsGetOnlyTheirOwnReplies(s *suite) {
	n := s.join()
	callers := []*caller{n.newCaller(), n.newCaller(), s.join().newCaller()}
	if callers[0].Available() {
		s.Error("a service that nobody offers is available")
	}
	s.join().serveEcho()
	const rounds = 2
	for range rounds {
		for i, c := range callers {
			c.call(string(rune('a' + i)))
		}
	}
	for i, c := range callers {
		if got := len(c.replies.all()); got != rounds {
			s.Errorf("client %d got %d replies to %d requests", i, got, rounds)
		}
		s.check(c.Close())
	}
}

func aFailedRequestGetsNoReply(s *suite) {
	s.join().serveEcho()
	c := s.join().newCaller()
	c.send(refused)
	c.call("after")
}

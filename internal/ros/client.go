package ros

import (
	"context"
	"fmt"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// serverPoll is how often a call looks for a server that has not appeared yet.
const serverPoll = 2 * time.Millisecond

// Client calls a service. It does not depend on Dispatch.
type Client struct {
	node    *Node
	name    string
	client  transport.Client
	replies chan reply
	turn    chan struct{} // held during a call
}

type reply struct {
	sequence int64
	data     []byte
}

// NewClient makes a client for the service whose types the prototypes have. The name is resolved and remapped.
func (n *Node) NewClient(name string, request, _ rosmsg.Message) (*Client, error) {
	service, err := n.service(name, request)
	if err != nil {
		return nil, err
	}
	c := &Client{node: n, name: service.Name, replies: make(chan reply, serviceDepth), turn: make(chan struct{}, 1)}
	if c.client, err = n.transport.NewClient(service, c.receive); err != nil {
		return nil, err
	}
	return c, nil
}

// receive is a callback of the transport.
func (c *Client) receive(sequence int64, data []byte) {
	if len(c.turn) == 0 {
		return
	}
	select {
	case c.replies <- reply{sequence, data}:
	default:
	}
}

// Call waits for the service to appear, sends request, and decodes the reply into
// response. It gives up when ctx ends. Concurrent calls take turns.
func (c *Client) Call(ctx context.Context, request, response rosmsg.Message) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(c.node.workers, cancel)()
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return fmt.Errorf("%s is busy with an earlier call: %w", c.name, ctx.Err())
	}
	for !c.client.Available() {
		if !parallel.Sleep(ctx, serverPoll) {
			return fmt.Errorf("no node offers %s: %w", c.name, ctx.Err())
		}
	}
	sequence, err := c.client.Send(rosmsg.Marshal(nil, request))
	if err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			return fmt.Errorf("%s did not reply: %w", c.name, ctx.Err())
		case reply := <-c.replies:
			if reply.sequence == sequence {
				return rosmsg.Unmarshal(reply.data, response)
			}
		}
	}
}

// Close withdraws the client. Node.Close does so too.
func (c *Client) Close() error { return c.client.Close() }

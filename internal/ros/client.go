package ros

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Client calls a service as rmw_fastrtps does. It reaches servers of this
// package and of rmw_fastrtps, and does not depend on Dispatch.
type Client struct {
	node    *Node
	name    string
	writer  transport.Writer
	reader  transport.Reader
	replies chan transport.Sample
	turn    chan struct{} // held during a call
}

// NewClient makes a client for the service whose types the prototypes have. The name is resolved and remapped.
func (n *Node) NewClient(name string, request, response rosmsg.Message) (*Client, error) {
	specs, err := n.serviceSpecs(name, request, response)
	if err != nil {
		return nil, err
	}
	c := &Client{node: n, name: specs.name, replies: make(chan transport.Sample, serviceDepth), turn: make(chan struct{}, 1)}
	if c.writer, err = n.graph.newWriter(specs.request); err != nil {
		return nil, err
	}
	if c.reader, err = n.graph.newReader(specs.reply, c.receive); err != nil {
		return nil, errors.Join(err, n.graph.remove(c.writer))
	}
	return c, nil
}

// receive runs on a thread of the middleware. Every client of a service gets every reply.
func (c *Client) receive(reply transport.Sample) {
	if !reply.Related.GUID.SameParticipant(c.writer.GUID()) || len(c.turn) == 0 {
		return
	}
	select {
	case c.replies <- reply:
	default:
	}
}

// Call waits for the service to appear, sends request, and decodes the reply into
// response. It gives up when ctx ends. Concurrent calls take turns.
func (c *Client) Call(ctx context.Context, request, response rosmsg.Message) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(c.node.ctx, cancel)()
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return fmt.Errorf("%s is busy with an earlier call: %w", c.name, ctx.Err())
	}
	for !c.available() {
		if !sleep(ctx, matchPoll) {
			return fmt.Errorf("no node offers %s: %w", c.name, ctx.Err())
		}
	}
	sequence, err := c.writer.Write(rosmsg.Marshal(nil, request), transport.SampleID{GUID: c.reader.GUID(), Sequence: transport.UnknownSequence})
	if err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			return fmt.Errorf("%s did not reply: %w", c.name, ctx.Err())
		case reply := <-c.replies:
			if to := reply.Related; to.Sequence == sequence && (to.GUID == c.reader.GUID() || to.GUID == c.writer.GUID()) {
				return rosmsg.Unmarshal(reply.Data, response)
			}
		}
	}
}

// available reports whether both halves of one server are matched.
func (c *Client) available() bool {
	writers := c.reader.Matched()
	return slices.ContainsFunc(c.writer.Matched(), func(reader transport.GUID) bool {
		return slices.ContainsFunc(writers, reader.SameParticipant)
	})
}

// Close withdraws the client. Node.Close does so too.
func (c *Client) Close() error {
	return errors.Join(c.node.graph.remove(c.reader), c.node.graph.remove(c.writer))
}

package wire

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// client calls a service as rmw_fastrtps does. It reaches servers of this package and of rmw_fastrtps.
type client struct {
	graph          *graph
	writer, reader *endpoint
	// names holds the two GUIDs by which a reply to the last request may name this client.
	names atomic.Pointer[[2]GUID]
}

// NewClient implements transport.Transport.
func (t *Transport) NewClient(service transport.Service, receive func(int64, []byte)) (_ transport.Client, err error) {
	request, reply := t.serviceSpecs(service)
	c := &client{graph: t.graph}
	if c.writer, err = t.graph.newWriter(request); err != nil {
		return nil, err
	}
	// Every client of a service gets every reply.
	c.reader, err = t.graph.newReader(reply, func(s Sample) {
		if names := c.names.Load(); names != nil && slices.Contains(names[:], s.Related.GUID) {
			receive(s.Related.Sequence, s.Data)
		}
	})
	if err != nil {
		return nil, errors.Join(err, t.graph.remove(c.writer))
	}
	return c, nil
}

// Available reports whether both halves of one server are matched.
func (c *client) Available() bool {
	writers := c.reader.Matched()
	return slices.ContainsFunc(c.writer.Matched(), func(reader GUID) bool {
		return slices.ContainsFunc(writers, reader.SameParticipant)
	})
}

func (c *client) Send(request []byte) (int64, error) {
	reader := c.reader.GUID()
	c.names.Store(&[2]GUID{reader, c.writer.GUID()})
	return c.writer.Write(request, SampleID{GUID: reader, Sequence: UnknownSequence})
}

func (c *client) Close() error {
	return errors.Join(c.graph.remove(c.reader), c.graph.remove(c.writer))
}

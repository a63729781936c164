package rcl

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// openService makes one end of a service, which takes one of its two parts and sends the other.
func (n *node) openService(e *endpoint, kind C.bridge_kind, service transport.Service, taken, sent string) error {
	types := n.install.typeFinder(service.Type)
	spec := C.bridge_spec{
		kind: kind, support: types.support("service", ""), taken: types.part(taken), sent: types.part(sent),
		reliable: true, depth: C.size_t(service.Depth),
	}
	if types.err != nil {
		return fmt.Errorf("%s: %w", service.Name, types.err)
	}
	e.name, e.typeName = service.Name, service.Type
	return n.open(e, spec, 1, nil)
}

// Serve only warns of a service whose type is not installed: the node's other work does not depend on it.
func (n *node) Serve(service transport.Service, receive func(transport.Request)) error {
	e := new(endpoint)
	e.receive = func(request []byte, _ int64) {
		id := e.c.request
		receive(func(handle func([]byte) ([]byte, error)) error {
			reply, err := handle(request)
			if err != nil {
				return err
			}
			return e.call(&id, reply)
		})
	}
	err := n.openService(e, C.BRIDGE_SERVICE, service, "_Request", "_Response")
	var missing noTypeSupport
	if errors.As(err, &missing) {
		n.self.Warnf("%s is not offered: %v", service.Name, missing)
		return nil
	}
	return err
}

// call sends a reply or a request.
func (e *endpoint) call(id *C.rmw_request_id_t, data []byte) error {
	return e.send(data, func(data *C.uint8_t, size C.size_t) error { return failure(C.bridge_send(e.c, id, data, size)) })
}

type client struct{ endpoint }

func (n *node) NewClient(service transport.Service, receive func(sequence int64, reply []byte)) (transport.Client, error) {
	c := new(client)
	c.receive = func(reply []byte, _ int64) { receive(int64(c.c.request.sequence_number), reply) }
	if err := n.openService(&c.endpoint, C.BRIDGE_CLIENT, service, "_Response", "_Request"); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *client) Available() bool { return c.Matched() > 0 }

func (c *client) Send(request []byte) (int64, error) {
	var id C.rmw_request_id_t
	err := c.call(&id, request)
	return int64(id.sequence_number), err
}

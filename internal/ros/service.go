package ros

import (
	"context"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// serviceDepth bounds a service's waiting requests, and its held replies.
const serviceDepth = 1000

// pointerTo is a message type's pointer, which is what implements rosmsg.Message.
type pointerTo[T any] interface {
	*T
	rosmsg.Message
}

// Serve offers a service until the node closes. The name is resolved and remapped.
// handle fills in the response; its context ends when the node closes.
func Serve[Request, Response any, RequestPtr pointerTo[Request], ResponsePtr pointerTo[Response]](
	n *Node, name string, handle func(context.Context, RequestPtr, ResponsePtr),
) error {
	service, err := n.service(name, RequestPtr(new(Request)))
	if err != nil {
		return err
	}
	answer := func(data []byte) ([]byte, error) {
		request, response := RequestPtr(new(Request)), ResponsePtr(new(Response))
		if err := rosmsg.Unmarshal(data, request); err != nil {
			return nil, err
		}
		handle(n.workers, request, response)
		return rosmsg.Marshal(nil, response), nil
	}
	requests := make(chan transport.Request, serviceDepth)
	err = n.transport.Serve(service, func(request transport.Request) {
		select {
		case requests <- request:
		default:
			n.notice("%s: dropped a request, since %d are already waiting", service.Name, serviceDepth)
		}
	})
	if err == nil {
		n.workers.Go(func() { n.answerAll(service.Name, requests, answer) })
	}
	return err
}

// service describes the service that takes the given request.
func (n *Node) service(name string, request rosmsg.Message) (transport.Service, error) {
	name, err := n.args.resolve(n.name, name, serviceKind)
	return transport.Service{Name: name, Type: strings.TrimSuffix(request.TypeName(), "_Request"), Depth: serviceDepth}, err
}

func (n *Node) answerAll(name string, requests <-chan transport.Request, answer func([]byte) ([]byte, error)) {
	for {
		select {
		case <-n.workers.Done():
			return
		case request := <-requests:
			if err := request(answer); err != nil && n.workers.Err() == nil {
				n.log.Every(repeatPeriod, name+" dropped").Warnf("%s: dropped a request: %v", name, err)
			}
		}
	}
}

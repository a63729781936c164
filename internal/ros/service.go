package ros

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

const (
	// serviceDepth bounds a service's waiting requests, and its held replies.
	serviceDepth = 1000
	// matchTimeout is how long a reply is held for a client whose reader has not been discovered.
	matchTimeout = 5 * time.Second
	matchPoll    = 2 * time.Millisecond
	// cycloneSettle is the time that a new Cyclone client gets to see our heartbeat.
	cycloneSettle = 50 * time.Millisecond
	// cycloneHeaderSize is that of the client id and sequence number which rmw_cyclonedds
	// puts after the encapsulation header, and expects back.
	cycloneHeaderSize = 16
)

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
	s := &server{node: n, requests: make(chan transport.Sample, serviceDepth), held: make(chan struct{}, serviceDepth)}
	s.answer = func(data []byte) ([]byte, error) {
		request, response := RequestPtr(new(Request)), ResponsePtr(new(Response))
		if err := rosmsg.Unmarshal(data, request); err != nil {
			return nil, err
		}
		handle(n.ctx, request, response)
		return rosmsg.Marshal(nil, response), nil
	}
	specs, err := n.serviceSpecs(name, RequestPtr(new(Request)), ResponsePtr(new(Response)))
	if err != nil {
		return err
	}
	s.name = specs.name
	specs.reply.ManualHeartbeat = true
	if s.writer, err = n.graph.newWriter(specs.reply); err != nil {
		return err
	}
	if _, err := n.graph.newReader(specs.request, s.receive); err != nil {
		return errors.Join(err, n.graph.remove(s.writer))
	}
	n.spawn(s.run)
	return nil
}

// serviceSpecs describes the two topics of a service.
type serviceSpecs struct {
	name           string
	request, reply transport.Spec
}

func (n *Node) serviceSpecs(name string, request, response rosmsg.Message) (s serviceSpecs, err error) {
	if s.name, err = n.args.resolve(n.name, name, serviceKind); err != nil {
		return s, err
	}
	if s.request, err = n.spec(s.name, requestTopic(s.name), request.TypeName(), Reliable(serviceDepth)); err != nil {
		return s, err
	}
	s.reply, err = n.spec(s.name, replyTopic(s.name), response.TypeName(), Reliable(serviceDepth))
	return s, err
}

// server answers the clients of both rmw_fastrtps and rmw_cyclonedds.
//
// Neither retries a call, and a first reply can be lost in two ways. It can be
// written before our writer knows the client's reader, so it is held until then.
// And a Cyclone reader skips whatever precedes the first heartbeat that it sees,
// so a new Cyclone client is sent a heartbeat well ahead of the reply.
type server struct {
	node     *Node
	name     string
	writer   transport.Writer
	answer   func(request []byte) (response []byte, err error)
	requests chan transport.Sample
	held     chan struct{} // one entry for each reply that waits for its client

	mu      sync.Mutex
	settled map[transport.GUID]time.Time // when each Cyclone reader may first be written to
}

// receive runs on a thread of the middleware.
func (s *server) receive(request transport.Sample) {
	select {
	case s.requests <- request:
	default:
		s.node.notice("%s: dropped a request, since %d are already waiting", s.name, serviceDepth)
	}
}

func (s *server) run() {
	for {
		select {
		case <-s.node.ctx.Done():
			return
		case request := <-s.requests:
			if err := s.serve(request); err != nil {
				s.warn("dropped a request", err)
			}
		}
	}
}

func (s *server) warn(what string, err error) {
	if s.node.ctx.Err() == nil {
		s.node.log.Every(repeatPeriod, s.name+what).Warnf("%s: %s: %v", s.name, what, err)
	}
}

// incoming is a request, and the convention that its client follows.
type incoming struct {
	transport.Sample
	cyclone bool
}

func (s *server) serve(sample transport.Sample) error {
	const bodyStart = cdr.HeaderSize + cycloneHeaderSize
	request := incoming{Sample: sample, cyclone: s.isCyclone(sample.ID.GUID)}
	data := request.Data
	var header []byte
	if request.cyclone {
		if len(data) < bodyStart {
			return errors.New("it is too short to hold rmw_cyclonedds's header")
		}
		header = littleEndianHeader(data)
		data = slices.Concat(data[:cdr.HeaderSize], data[bodyStart:])
	}
	reply, err := s.answer(data)
	if err != nil {
		return err
	}
	reply = slices.Insert(reply, cdr.HeaderSize, header...)

	// Only a reply that must wait gets a goroutine, so that a client that has gone delays no other.
	if delay, matched := s.delayFor(request); matched && delay <= 0 {
		s.send(request, reply)
		return nil
	}
	select {
	case s.held <- struct{}{}:
		s.node.spawn(func() {
			defer func() { <-s.held }()
			s.hold(request)
			s.send(request, reply)
		})
	default:
		s.send(request, reply)
	}
	return nil
}

// isCyclone reads the vendor id at the start of a request writer's GUID. DDS Security
// puts a hash there, which leaves rmw_cyclonedds's clientid to go by.
func (s *server) isCyclone(writer transport.GUID) bool {
	if writer.Secured() {
		return s.clientIDs(requestTopic(s.name))[writer] != ""
	}
	return writer[0] == 0x01 && writer[1] == 0x10
}

// littleEndianHeader returns a Cyclone request's two 64-bit words in the byte order of our reply.
func littleEndianHeader(request []byte) []byte {
	header := slices.Clone(request[cdr.HeaderSize:][:cycloneHeaderSize])
	if bigEndian := request[1]&1 == 0; bigEndian {
		slices.Reverse(header[:8])
		slices.Reverse(header[8:])
	}
	return header
}

// hold returns when the client can receive a reply, or when there is no use in waiting longer.
func (s *server) hold(request incoming) {
	for deadline := time.Now().Add(matchTimeout); time.Now().Before(deadline); {
		if delay, matched := s.delayFor(request); matched {
			sleep(s.node.ctx, delay)
			return
		}
		if !sleep(s.node.ctx, matchPoll) {
			return
		}
	}
	s.warn("a reply may be lost", errors.New("the client has gone, or its reader was not discovered in time"))
}

func (s *server) send(request incoming, reply []byte) {
	related := request.ID
	if request.Related.GUID != (transport.GUID{}) {
		related.GUID = request.Related.GUID
	}
	if _, err := s.writer.Write(reply, related); err != nil {
		s.warn("cannot reply", err)
	}
}

// delayFor reports whether the client's reader is matched and, if so, how much longer its reply must wait.
func (s *server) delayFor(request incoming) (delay time.Duration, matched bool) {
	readers := s.writer.Matched()
	i := slices.IndexFunc(readers, s.isReaderOf(request))
	if i < 0 || !request.cyclone {
		return 0, i >= 0
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, known := s.settled[readers[i]]; !known {
		if err := s.writer.Heartbeat(); err != nil {
			s.warn("a first reply may be lost", err)
		}
		current := map[transport.GUID]time.Time{readers[i]: time.Now().Add(cycloneSettle)}
		for _, reader := range readers {
			if at, ok := s.settled[reader]; ok {
				current[reader] = at
			}
		}
		s.settled = current
	}
	return time.Until(s.settled[readers[i]]), true
}

// isReaderOf returns a test for the reader on which the request's client awaits its reply.
// rmw_fastrtps names that reader in the request, and rmw_cyclonedds marks the
// client's two endpoints with one id. Failing those, any reader of that participant will do.
func (s *server) isReaderOf(request incoming) func(transport.GUID) bool {
	writer := request.ID.GUID
	if named := request.Related.GUID; named != (transport.GUID{}) && named != writer {
		return func(reader transport.GUID) bool { return reader == named }
	}
	if !request.cyclone {
		return writer.SameParticipant
	}
	want, discovered := s.clientIDs(requestTopic(s.name))[writer]
	ids := s.clientIDs(replyTopic(s.name))
	return func(reader transport.GUID) bool {
		id, known := ids[reader]
		return discovered && known && id == want && writer.SameParticipant(reader)
	}
}

// clientIDs returns the clientid, which may be empty, of each peer on a topic.
func (s *server) clientIDs(topic string) map[transport.GUID]string {
	ids := map[transport.GUID]string{}
	for _, p := range s.node.transport.Peers(topic) {
		_, rest, _ := strings.Cut(";"+p.UserData, ";clientid=")
		ids[p.GUID], _, _ = strings.Cut(rest, ";")
	}
	return ids
}

package wire

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

const (
	// matchTimeout is how long a reply is held for a client whose reader has not been discovered.
	matchTimeout = 5 * time.Second
	matchPoll    = 2 * time.Millisecond
	// cycloneSettle is the time that a new Cyclone client gets to see our heartbeat.
	cycloneSettle = 50 * time.Millisecond
	// cycloneHeaderSize is that of the client id and sequence number which rmw_cyclonedds
	// puts after the encapsulation header, and expects back.
	cycloneHeaderSize = 16
)

// Serve implements transport.Transport.
func (t *Transport) Serve(service transport.Service, receive func(transport.Request)) (err error) {
	request, reply := t.serviceSpecs(service)
	reply.ManualHeartbeat = true
	s := &server{transport: t, name: service.Name, held: make(chan struct{}, service.Depth)}
	if s.writer, err = t.graph.newWriter(reply); err != nil {
		return err
	}
	_, err = t.graph.newReader(request, func(sample Sample) {
		receive(func(handle func([]byte) ([]byte, error)) error { return s.serve(sample, handle) })
	})
	if err != nil {
		return errors.Join(err, t.graph.remove(s.writer))
	}
	return nil
}

// serviceSpecs describes the two topics of a service.
func (t *Transport) serviceSpecs(s transport.Service) (request, reply Spec) {
	qos := transport.QoS{Reliable: true, Depth: s.Depth}
	request = newSpec(requestTopic(s.Name), s.Type+"_Request", qos)
	reply = newSpec(replyTopic(s.Name), s.Type+"_Response", qos)
	request.Urgent, reply.Urgent = true, true
	request.Incompatible = func(policy string) {
		t.node.Warnf("%s: another node's %s QoS is incompatible with ours, so no calls pass between us", s.Name, policy)
	}
	reply.Incompatible = request.Incompatible
	return request, reply
}

// server answers the clients of both rmw_fastrtps and rmw_cyclonedds.
//
// Neither retries a call, and a first reply can be lost in two ways. It can be
// written before our writer knows the client's reader, so it is held until then.
// And a Cyclone reader skips whatever precedes the first heartbeat that it sees,
// so a new Cyclone client is sent a heartbeat well ahead of the reply.
type server struct {
	transport *Transport
	name      string
	writer    *endpoint
	held      chan struct{} // one entry for each reply that waits for its client

	mu      sync.Mutex
	settled map[GUID]time.Time // when each Cyclone reader may first be written to
}

func (s *server) warn(what string, err error) {
	if s.transport.workers.Err() == nil {
		s.transport.node.Warnf("%s: %s: %v", s.name, what, err)
	}
}

// incoming is a request, and the convention that its client follows.
type incoming struct {
	Sample
	cyclone bool
}

func (s *server) serve(sample Sample, handle func([]byte) ([]byte, error)) error {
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
	reply, err := handle(data)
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
		s.transport.workers.Go(func() {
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
func (s *server) isCyclone(writer GUID) bool {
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
			parallel.Sleep(s.transport.workers, delay)
			return
		}
		if !parallel.Sleep(s.transport.workers, matchPoll) {
			return
		}
	}
	s.warn("a reply may be lost", errors.New("the client has gone, or its reader was not discovered in time"))
}

func (s *server) send(request incoming, reply []byte) {
	related := request.ID
	if request.Related.GUID != (GUID{}) {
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
		current := map[GUID]time.Time{readers[i]: time.Now().Add(cycloneSettle)}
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
func (s *server) isReaderOf(request incoming) func(GUID) bool {
	writer := request.ID.GUID
	if named := request.Related.GUID; named != (GUID{}) && named != writer {
		return func(reader GUID) bool { return reader == named }
	}
	if !request.cyclone {
		return writer.SameParticipant
	}
	want, discovered := s.clientIDs(requestTopic(s.name))[writer]
	ids := s.clientIDs(replyTopic(s.name))
	return func(reader GUID) bool {
		id, known := ids[reader]
		return discovered && known && id == want && writer.SameParticipant(reader)
	}
}

// clientIDs returns the clientid, which may be empty, of each peer on a topic.
func (s *server) clientIDs(topic string) map[GUID]string {
	ids := map[GUID]string{}
	for _, p := range s.transport.participant.Peers(topic) {
		_, rest, _ := strings.Cut(";"+p.UserData, ";clientid=")
		ids[p.GUID], _, _ = strings.Cut(rest, ";")
	}
	return ids
}

package wire

import (
	"time"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// GUID names an endpoint or a participant: 12 bytes for the participant, then 4 for the entity.
type GUID [16]byte

// SameParticipant reports whether g and other belong to one participant.
func (g GUID) SameParticipant(other GUID) bool {
	return [12]byte(g[:12]) == [12]byte(other[:12])
}

// Secured reports whether g was made by DDS Security's authentication, which sets its first bit.
func (g GUID) Secured() bool { return g[0]&0x80 != 0 }

// SampleID names one sample by its writer and its place in that writer's sequence.
type SampleID struct {
	GUID     GUID
	Sequence int64
}

// UnknownSequence is RTPS's mark for a sequence number that is not known.
const UnknownSequence = -1 << 32

// Sample is one received payload. The receiver owns Data.
type Sample struct {
	Data    []byte
	Arrived int64 // on the wall clock, in nanoseconds
	ID      SampleID
	Related SampleID // what the writer passed to Write; services route replies by it
}

// Spec describes an endpoint to create.
type Spec struct {
	Topic, Type string
	QoS         transport.QoS
	UserData    string
	// ManualHeartbeat makes Writer.Heartbeat take effect.
	ManualHeartbeat bool
	// Urgent exempts a reader from batching.
	Urgent bool
	// Incompatible, if set, is told the policy that keeps a peer on the topic from matching.
	Incompatible func(policy string)
}

// Conflict returns an error if one participant cannot hold endpoints for both s and other.
func (s Spec) Conflict(other Spec) error {
	if s.Topic == other.Topic && s.Type != other.Type {
		return transport.TypeConflict(rosTopic(s.Topic), rosType(other.Type), rosType(s.Type))
	}
	return nil
}

// Peer is an endpoint of another participant.
type Peer struct {
	GUID     GUID
	Writer   bool
	Topic    string
	Type     string
	Reliable bool
	UserData string
}

// Participant is one member of a DDS domain. All methods, and those of its endpoints, are
// safe for concurrent use.
//
// Callbacks may run while the middleware holds its locks, and
// before the constructor that took them returns. They must return quickly and
// must not call the participant.
type Participant interface {
	// String names the DDS implementation.
	String() string
	GUID() GUID
	// NewWriter and NewReader fail if the participant already uses the topic with another type.
	NewWriter(Spec) (Writer, error)
	NewReader(spec Spec, receive func(Sample)) (Reader, error)
	// Peers lists other participants' endpoints on a topic, whatever their type.
	Peers(topic string) []Peer
	transport.Batcher
	// Close closes every endpoint and leaves the domain.
	Close() error
}

// Endpoint is what writers and readers share.
type Endpoint interface {
	GUID() GUID
	// Matched lists the endpoints, ours included, that this one exchanges samples with.
	Matched() []GUID
	// Close returns once no callback is running. Closing twice is harmless.
	Close() error
}

// Writer sends payloads.
type Writer interface {
	Endpoint
	// Write sends data, which it does not keep, and returns its sequence number.
	// related is zero except in services.
	Write(data []byte, related SampleID) (int64, error)
	// Heartbeat tells matched readers at once how far the sequence has come.
	Heartbeat() error
	// Flush waits until reliable readers have acknowledged everything, or for the timeout.
	Flush(timeout time.Duration)
}

// Reader receives payloads.
type Reader interface {
	Endpoint
	// Lost counts the samples that matched writers sent and that never arrived.
	Lost() uint64
}

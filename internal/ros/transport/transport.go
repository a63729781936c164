// Package transport is the narrow interface between a ROS 2 node and the
// middleware that carries its bytes, with the settings that ROS 2 reads from
// the environment. Topic and type names here are those of DDS.
package transport

import (
	"errors"
	"fmt"
	"time"
)

// ErrClosed is returned by a transport or writer that has been closed.
var ErrClosed = errors.New("the transport is closed")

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
	ID      SampleID
	Related SampleID // what the writer passed to Write; services route replies by it
}

// QoS holds the policies that ROS 2 nodes choose.
type QoS struct {
	Reliable       bool
	TransientLocal bool          // late joiners get the last Depth samples
	Depth          int           // samples kept
	Lifespan       time.Duration // of a writer's samples; zero is for ever
}

// Spec describes an endpoint to create.
type Spec struct {
	Topic, Type string
	QoS         QoS
	UserData    string
	// ManualHeartbeat makes Writer.Heartbeat take effect.
	ManualHeartbeat bool
	// Incompatible, if set, is told the policy that keeps a peer on the topic from matching.
	Incompatible func(policy string)
}

// Conflict returns an error if one participant cannot hold endpoints for both s and other.
func (s Spec) Conflict(other Spec) error {
	if s.Topic == other.Topic && s.Type != other.Type {
		return fmt.Errorf("this node already uses DDS topic %s as %s, so it cannot use it as %s too", s.Topic, other.Type, s.Type)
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

// Transport is one participant. All methods, and those of its endpoints, are
// safe for concurrent use.
//
// Callbacks run on the middleware's threads while it holds its locks, perhaps
// before the constructor that took them returns. They must return quickly and
// must not call the transport.
type Transport interface {
	GUID() GUID
	// NewWriter and NewReader fail if the participant already uses the topic with another type.
	NewWriter(Spec) (Writer, error)
	NewReader(spec Spec, receive func(Sample)) (Reader, error)
	// Peers lists other participants' endpoints on a topic, whatever their type.
	Peers(topic string) []Peer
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

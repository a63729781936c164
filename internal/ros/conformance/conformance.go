// Package conformance holds the tests that every transport.Transport must pass.
package conformance

import (
	"fmt"
	"sync"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Network opens transports that can reach each other, and no other test's.
type Network func() (transport.Transport, error)

// Run tests a middleware. It calls newNetwork at the start of each subtest.
func Run(t *testing.T, newNetwork func(*testing.T) Network) {
	for name, test := range map[string]func(*suite){
		"ReliableMessagesArriveInOrderAsTheyGrow": reliableMessagesArriveInOrder,
		"LateJoinersGetOnlyWhatIsLatched":         lateJoinersGetOnlyWhatIsLatched,
		"OwnMessagesComeOnceAndAreMarked":         ownMessagesComeOnceAndAreMarked,
		"MismatchesAreReported":                   mismatchesAreReported,
		"ATopicChangesTypeOnlyOnceClosed":         aTopicChangesTypeOnlyOnceClosed,
		"ABatchKeepsOrderAndTimesOfArrival":       aBatchKeepsOrderAndTimes,
		"ABatchEndsBeforeAQueueIsFull":            aBatchEndsBeforeAQueueIsFull,
		"CloseWhilePublishing":                    closeWhilePublishing,
		"FreshClientsGetTheirFirstReply":          freshClientsGetTheirFirstReply,
		"ClientsGetOnlyTheirOwnReplies":           clientsGetOnlyTheirOwnReplies,
		"AFailedRequestGetsNoReply":               aFailedRequestGetsNoReply,
	} {
		t.Run(name, func(t *testing.T) { test(&suite{T: t, network: newNetwork(t)}) })
	}
}

type suite struct {
	*testing.T
	network Network
	nodes   int
}

func (s *suite) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *suite) await(what string, done func() bool) {
	s.Helper()
	rostest.Eventually(s, what, done)
}

// node is a transport that has joined the graph, and closes with the test.
type node struct {
	transport.Transport
	s *suite
}

func (s *suite) join() node {
	s.Helper()
	tr, err := s.network()
	s.check(err)
	s.Cleanup(func() { s.check(tr.Close()) })
	s.nodes++
	s.check(tr.Join(transport.Node{Namespace: "/", Name: fmt.Sprint("node", s.nodes), Infof: s.Logf, Warnf: s.Logf}))
	return node{tr, s}
}

// list collects what callbacks deliver.
type list[T any] struct {
	mu    sync.Mutex
	items []T
}

func (l *list[T]) add(item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.items = append(l.items, item)
}

func (l *list[T]) all() []T {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.items[:len(l.items):len(l.items)]
}

func (l *list[T]) wait(s *suite, count int) []T {
	s.Helper()
	s.await(fmt.Sprint(count, " deliveries"), func() bool { return len(l.all()) >= count })
	return l.all()
}

func (s *suite) decode(data []byte, m rosmsg.Message) {
	s.Helper()
	s.check(rosmsg.Unmarshal(data, m))
}

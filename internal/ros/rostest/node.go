package rostest

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Patience is how long the helpers wait for something that should happen. It is
// generous because it is spent only on a failure.
const Patience = 20 * time.Second

// Domain reserves a private DDS domain until the test ends.
func Domain(t testing.TB) *isolate.Domain {
	t.Helper()
	d, err := isolate.Reserve()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Release)
	return d
}

// NewNode makes a node that closes when the test ends.
func NewNode(t testing.TB, tr transport.Transport, opts ros.Options) *ros.Node {
	t.Helper()
	node, err := ros.NewNode(tr, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := node.Close(); err != nil {
			t.Error(err)
		}
	})
	return node
}

// Spin dispatches the node's messages on a goroutine of its own until the test ends.
func Spin(t testing.TB, node *ros.Node) {
	var spinner sync.WaitGroup
	spinner.Go(func() { node.Spin(t.Context()) })
	t.Cleanup(spinner.Wait)
}

// Context returns one that ends after Patience, or with the test.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually polls until done is true, and fails the test if that takes longer than Patience.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", Patience, what)
		}
	}
}

// Inbox keeps a topic's decoded messages.
type Inbox[T any] struct {
	*ros.Subscription
	mu       sync.Mutex
	messages []*T
}

// Collect subscribes to a topic of type T. The node must be spinning for messages to arrive.
func Collect[T any, Ptr interface {
	*T
	rosmsg.Message
}](t testing.TB, node *ros.Node, topic string, qos ros.QoS) *Inbox[T] {
	t.Helper()
	in := &Inbox[T]{}
	var err error
	in.Subscription, err = node.Subscribe(topic, Ptr(new(T)).TypeName(), qos, func(m ros.Message) {
		message := new(T)
		if err := rosmsg.Unmarshal(m.Data, Ptr(message)); err != nil {
			t.Errorf("%s: %v", topic, err)
		}
		in.mu.Lock()
		defer in.mu.Unlock()
		in.messages = append(in.messages, message)
	})
	if err != nil {
		t.Fatal(err)
	}
	return in
}

// Messages returns those that have arrived so far.
func (in *Inbox[T]) Messages() []*T {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.messages[:len(in.messages):len(in.messages)]
}

// Wait returns the messages once there are at least count.
func (in *Inbox[T]) Wait(t testing.TB, count int) []*T {
	t.Helper()
	Eventually(t, "messages on "+in.Topic(), func() bool { return len(in.Messages()) >= count })
	return in.Messages()
}

// Output is an io.Writer that a test can read while a node or a process writes to it.
type Output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Wait returns once the output holds text, and fails the test, showing the output, if it never does.
func (o *Output) Wait(t testing.TB, text string) {
	t.Helper()
	found := false
	defer func() {
		if !found {
			t.Logf("the output was:\n%s", o)
		}
	}()
	Eventually(t, "the text "+text, func() bool {
		found = strings.Contains(o.String(), text)
		return found
	})
}

// Package bag reads and writes rosbag2 recordings, in their sqlite3 and MCAP forms.
//
// Reading never writes to a bag or beside it. What must be unpacked or repaired first is copied to the system's
// temporary folder, and removed on Close.
package bag

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// A Topic is one topic of a bag, over all of its files.
type Topic struct {
	Name     string
	Type     string // such as nav_msgs/msg/Odometry
	Encoding string // "cdr" in all that ROS 2 records
	Count    int64  // of messages
	Schema   string // the type's definition, for msgdef.FromSchema; empty if the bag has none
}

// A Message is one recorded message.
type Message struct {
	Topic *Topic
	Time  int64  // when it was received, in nanoseconds
	Data  []byte // valid until the next message
}

// A Reader reads one bag. It is for one goroutine at a time.
type Reader struct {
	path  string
	files []storage
	catalog
}

// A storage is one opened file of a bag.
type storage interface {
	// runs returns the stretches of the file that may hold messages wanted by p.
	runs(p *pass) []run
}

// Open opens a bag given as its folder, its metadata.yaml, or one .db3, .mcap or .zstd file.
func Open(path string) (*Reader, error) {
	r := &Reader{path: path, catalog: catalog{byKey: map[topicKey]*Topic{}, byName: map[string]*Topic{}}}
	if err := r.open(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Reader) open() error {
	paths, meta, err := r.locate(r.path)
	if err != nil {
		return err
	}
	for _, path := range paths {
		file, err := r.openStorage(path)
		switch {
		case errors.Is(err, errNothingWritten) && len(paths) > 1:
			r.warnf("%s: %v", path, err)
		case err != nil:
			return fmt.Errorf("%s: %w", path, err)
		default:
			r.files = append(r.files, file)
		}
	}
	if len(r.files) == 0 {
		return fmt.Errorf("%s: none of its files holds anything", r.path)
	}
	if meta != nil {
		r.compare(r.path, meta)
	}
	return nil
}

// Close removes the Reader's temporary files.
func (r *Reader) Close() error { return r.removeScratch() }

// Warnings returns what has been found wrong with the bag so far. Reading messages can add to them.
func (r *Reader) Warnings() []string { return slices.Clone(r.warnings) }

// Topics returns the bag's topics, sorted by name. A name recorded with two types appears twice.
func (r *Reader) Topics() []Topic {
	var topics []Topic
	for _, t := range r.topics {
		topics = append(topics, *t)
	}
	slices.SortStableFunc(topics, func(a, b Topic) int { return strings.Compare(a.Name, b.Name) })
	return topics
}

// Topic finds a topic, with or without its leading slash. If there is none, the error lists those present.
// Of a name recorded with two types it gives the one with more messages.
func (r *Reader) Topic(name string) (*Topic, error) {
	var found *Topic
	for _, t := range r.topics {
		if sameName(t.Name, name) && (found == nil || t.Count > found.Count) {
			found = t
		}
	}
	switch {
	case found == nil:
		return nil, fmt.Errorf("%s has no topic %s; %s", r.path, name, r.listTopics())
	case found.Encoding != encodingCDR:
		return nil, fmt.Errorf("%s: topic %s is encoded as %q; only ROS 2's cdr can be read", r.path, name, found.Encoding)
	}
	return found, nil
}

func sameName(a, b string) bool { return strings.TrimPrefix(a, "/") == strings.TrimPrefix(b, "/") }

func (r *Reader) listTopics() string {
	if len(r.topics) == 0 {
		return "it has no topics at all"
	}
	var list strings.Builder
	list.WriteString("it has:")
	for _, t := range r.Topics() {
		fmt.Fprintf(&list, "\n  %s (%s, %d messages)", printable(t.Name), printable(t.Type), t.Count)
	}
	return list.String()
}

// Messages returns the messages of the named topics, or of all if none is named, in order of receive time.
// Equal times keep the order of recording. An error ends the sequence, which may be ranged over again.
func (r *Reader) Messages(topics ...string) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		if err := r.stream(topics, yield); err != nil {
			yield(Message{}, err)
		}
	}
}

func (r *Reader) stream(names []string, yield func(Message, error) bool) error {
	p, err := r.newPass(names)
	if err != nil {
		return err
	}
	defer p.close()
	var runs []run
	for _, file := range r.files {
		runs = append(runs, file.runs(p)...)
	}
	var got int64
	for m, err := range merge(runs) {
		if err != nil {
			return err
		}
		if m.Data, err = p.unpackMessage(m.Data); err != nil {
			return fmt.Errorf("%s: message on %s at %d ns: %w", r.path, printable(m.Topic.Name), m.Time, err)
		}
		if got++; !yield(m, nil) {
			return nil
		}
	}
	if got != p.expected {
		r.warnf("%s: read %d messages where its index promised %d", r.path, got, p.expected)
	}
	return nil
}

// A pass is the state of one reading of the messages.
type pass struct {
	wanted   map[*Topic]bool
	expected int64
	mcapLoader
}

func (r *Reader) newPass(names []string) (*pass, error) {
	for _, name := range names {
		if _, err := r.Topic(name); err != nil {
			return nil, err
		}
	}
	p := &pass{wanted: map[*Topic]bool{}}
	for _, t := range r.topics {
		if len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return sameName(t.Name, name) }) {
			p.wanted[t] = true
			p.expected += t.Count
		}
	}
	return p, nil
}

package bag

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/sys/cleanup"
)

// A Format is a kind of storage, by rosbag2's name for it.
type Format string

// The formats that are read and written.
const (
	MCAP   Format = "mcap"
	SQLite Format = "sqlite3"
)

var extensions = map[Format]string{MCAP: ".mcap", SQLite: ".db3"}

// formatOf tells the format from a file's extension.
func formatOf(path string) (Format, bool) {
	for format, extension := range extensions {
		if strings.EqualFold(filepath.Ext(path), extension) {
			return format, true
		}
	}
	return "", false
}

// A Writer writes a new bag, which appears whole on Close or not at all. The usual use is
//
//	w, err := bag.Create(path, bag.MCAP)
//	...
//	defer w.Abort()
//	... w.Write ...
//	return w.Close()
type Writer struct {
	path    string
	format  Format
	staging string // a hidden folder beside path
	file    string // the name of the storage file in it
	bare    bool   // the file is the whole bag
	out     storageWriter
	err     error // the first failure of out, or fs.ErrClosed

	topics  []*writtenTopic
	byName  map[string]*writtenTopic
	total   extent
	payload []byte
}

type writtenTopic struct {
	Topic
	id   uint16 // from 1
	hash string
}

type storageWriter interface {
	addTopic(t *writtenTopic) error
	addMessage(t *writtenTopic, time int64, data []byte) error
	finish() error
	abort()
}

var errExists = fmt.Errorf("%w, and a bag is never overwritten; remove it or choose another name", fs.ErrExist)

// Create starts a bag at path, where nothing may exist. If path ends in the format's extension (.mcap or .db3)
// the bag is that one file. Otherwise it is a folder with a metadata.yaml, as ros2 bag record makes.
func Create(path string, format Format) (*Writer, error) {
	w := &Writer{path: filepath.Clean(path), format: format, byName: map[string]*writtenTopic{}}
	if err := w.start(); err != nil {
		w.Abort()
		return nil, w.describe(err)
	}
	return w, nil
}

func (w *Writer) start() error {
	named, bare := formatOf(w.path)
	if extensions[w.format] == "" || bare && named != w.format {
		return fmt.Errorf("a bag of that name cannot have the format %q", w.format)
	}
	if _, err := os.Lstat(w.path); err == nil {
		return errExists
	}
	w.bare, w.file = bare, filepath.Base(w.path)+"_0"+extensions[w.format]
	staging := filepath.Join(filepath.Dir(w.path), ".drkf-"+rand.Text()+".tmp")
	if err := cleanup.Create(staging, func() error { return os.Mkdir(staging, 0o777) }); err != nil {
		return err
	}
	w.staging = staging
	out, err := createStorage(filepath.Join(staging, w.file), w.format)
	if err == nil {
		w.out = out
	}
	return err
}

func createStorage(path string, format Format) (storageWriter, error) {
	if format == MCAP {
		return createMCAP(path)
	}
	return createSQLite(path)
}

// Write records m on a topic, as received at time (in nanoseconds). Times may come in any order.
func (w *Writer) Write(topic string, time int64, m rosmsg.Message) error {
	if w.err != nil {
		return w.describe(w.err)
	}
	if time < 0 {
		return w.describe(fmt.Errorf("a message on %s has the time %d ns, and a bag holds none below zero", topic, time))
	}
	t, err := w.topic(topic, m)
	if err != nil {
		return w.describe(err)
	}
	t.Count++
	w.total.include(time)
	w.payload = rosmsg.Marshal(w.payload[:0], m)
	w.err = w.out.addMessage(t, time, w.payload)
	return w.describe(w.err)
}

// topic returns the topic of that name, adding it at its first message.
func (w *Writer) topic(name string, m rosmsg.Message) (*writtenTopic, error) {
	if t := w.byName[name]; t != nil {
		if t.Type != m.TypeName() {
			return nil, fmt.Errorf("topic %s has the type %s, and cannot also take %s", name, t.Type, m.TypeName())
		}
		return t, nil
	}
	if len(w.topics) == maxTopics {
		return nil, fmt.Errorf("%w: more than %d topics", errLimit, maxTopics)
	}
	def, err := msgdef.Of(m)
	if err != nil {
		return nil, err
	}
	t := &writtenTopic{
		Topic: Topic{Name: name, Type: def.Name, Encoding: encodingCDR, Schema: def.Schema()},
		id:    uint16(len(w.topics) + 1), hash: def.Hash(),
	}
	w.topics, w.byName[name] = append(w.topics, t), t
	w.err = w.out.addTopic(t)
	return t, w.err
}

// Close finishes the bag, makes it durable and puts it in place. If that fails, nothing is left.
func (w *Writer) Close() error {
	defer w.Abort()
	if w.err != nil {
		return w.describe(w.err)
	}
	return w.describe(w.commit())
}

func (w *Writer) commit() error {
	file := filepath.Join(w.staging, w.file)
	if err := errors.Join(w.out.finish(), syncFile(file)); err != nil {
		return err
	}
	if w.bare {
		return renameNew(file, w.path)
	}
	text, err := yaml.Marshal(metadataFile{w.metadata()})
	if err != nil {
		return err
	}
	metaPath := filepath.Join(w.staging, metadataName)
	if err := errors.Join(os.WriteFile(metaPath, text, 0o666), syncFile(metaPath)); err != nil {
		return err
	}
	return os.Rename(w.staging, w.path) // which never puts a folder in the place of anything
}

func (w *Writer) metadata() metadata {
	meta := metadata{
		Version: metadataVersion, StorageIdentifier: string(w.format), extent: w.total,
		RelativeFilePaths: []string{w.file}, Files: []fileEntry{{w.file, w.total}},
	}
	for _, t := range w.topics {
		entry := topicEntry{MessageCount: t.Count}
		entry.Topic.Name, entry.Topic.Type, entry.Topic.Encoding, entry.Topic.QoS = t.Name, t.Type, t.Encoding, ""
		meta.Topics = append(meta.Topics, entry)
	}
	return meta
}

// Abort discards the bag. After Close it does nothing.
func (w *Writer) Abort() {
	if w.out != nil {
		w.out.abort()
	}
	_ = cleanup.Remove(w.staging)
	w.out, w.staging, w.err = nil, "", fs.ErrClosed
}

// describe makes err name the caller's path, not the staging folder.
func (w *Writer) describe(err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	if errors.Is(err, fs.ErrExist) {
		err = errExists
	}
	return &fs.PathError{Op: "write", Path: w.path, Err: err}
}

func syncFile(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// renameNew renames a file unless the new name is taken. It claims the name first, rather than link to it,
// because a USB stick's file system has no links.
func renameNew(from, to string) error {
	claim, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err := errors.Join(claim.Close(), os.Rename(from, to)); err != nil {
		return errors.Join(err, os.Remove(to))
	}
	return nil
}

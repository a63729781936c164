package bag

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/drkf-ros/drkf/internal/sys/cleanup"
)

const (
	encodingCDR    = "cdr"
	encodingSchema = "ros2msg"
)

// A catalog gathers what the files of one bag have in common: topics, warnings and a temporary folder.
type catalog struct {
	topics   []*Topic
	byKey    map[topicKey]*Topic
	byName   map[string]*Topic
	warnings []string
	scratch  string
}

type topicKey struct{ name, typ, encoding string }

// addTopic merges one file's view of a topic into the bag's, and returns the latter.
func (c *catalog) addTopic(t Topic) *Topic {
	key := topicKey{t.Name, t.Type, t.Encoding}
	if known := c.byKey[key]; known != nil {
		known.Count += t.Count
		known.Schema = cmp.Or(known.Schema, t.Schema)
		return known
	}
	if other := c.byName[t.Name]; other != nil {
		c.warnf("topic %s was recorded with more than one type: %s and %s", t.Name, other.Type, t.Type)
	}
	c.byKey[key], c.byName[t.Name] = &t, &t
	c.topics = append(c.topics, &t)
	return &t
}

func (c *catalog) warnf(format string, args ...any) {
	warning := printable(fmt.Sprintf(format, args...))
	if len(c.warnings) == maxWarnings {
		warning = "further warnings about the bag are left out"
	}
	if len(c.warnings) <= maxWarnings && !slices.Contains(c.warnings, warning) {
		c.warnings = append(c.warnings, warning)
	}
}

// printable keeps text from a file from acting on the terminal that shows it.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return unicode.ReplacementChar
		}
		return c
	}, text)
}

// scratchPath returns a new path for a file that lasts until the Reader is closed.
func (c *catalog) scratchPath() (string, error) {
	if c.scratch == "" {
		dir := filepath.Join(os.TempDir(), "drkf-bag-"+rand.Text())
		if err := cleanup.Create(dir, func() error { return os.Mkdir(dir, 0o700) }); err != nil {
			return "", fmt.Errorf("reading it needs a temporary folder (set TMPDIR): %w", err)
		}
		c.scratch = dir
	}
	return filepath.Join(c.scratch, rand.Text()), nil
}

func (c *catalog) removeScratch() error { return cleanup.Remove(c.scratch) }

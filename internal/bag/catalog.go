package bag

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

const (
	encodingCDR    = "cdr"
	encodingSchema = "ros2msg"
)

// A catalog gathers what the files of one bag have in common: topics, warnings and a temporary folder.
type catalog struct {
	topics   []*Topic
	byName   map[string][]*Topic
	warnings []string
	scratch  string
}

// addTopic merges one file's view of a topic into the bag's, and returns the latter.
func (c *catalog) addTopic(t Topic) *Topic {
	namesakes := c.byName[t.Name]
	for _, known := range namesakes {
		if known.Type == t.Type && known.Encoding == t.Encoding {
			known.Count += t.Count
			if known.Schema == "" {
				known.Schema = t.Schema
			}
			return known
		}
	}
	if len(namesakes) == 1 {
		c.warnf("topic %s was recorded with more than one type: %s and %s", t.Name, namesakes[0].Type, t.Type)
	}
	if c.byName == nil {
		c.byName = map[string][]*Topic{}
	}
	c.byName[t.Name] = append(namesakes, &t)
	c.topics = append(c.topics, &t)
	return &t
}

func (c *catalog) warnf(format string, args ...any) {
	if warning := printable(fmt.Sprintf(format, args...)); !slices.Contains(c.warnings, warning) {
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
func (c *catalog) scratchPath() (_ string, err error) {
	if c.scratch == "" {
		if c.scratch, err = os.MkdirTemp("", "drkf-bag-"); err != nil {
			return "", fmt.Errorf("reading it needs a temporary folder (set TMPDIR): %w", err)
		}
	}
	return filepath.Join(c.scratch, rand.Text()), nil
}

func (c *catalog) removeScratch() error { return os.RemoveAll(c.scratch) }

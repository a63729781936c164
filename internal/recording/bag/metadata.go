package bag

import (
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

const (
	metadataName = "metadata.yaml"
	// metadataVersion is the one that we write: Humble's, which later distros read too.
	metadataVersion = 5
)

type metadataFile struct {
	Info metadata `yaml:"rosbag2_bagfile_information"`
}

// metadata is the content of metadata.yaml. What we read of it is the same in every version.
type metadata struct {
	Version           int    `yaml:"version"`
	StorageIdentifier string `yaml:"storage_identifier"`
	extent            `yaml:",inline"`
	Topics            []topicEntry `yaml:"topics_with_message_count"`
	CompressionFormat string       `yaml:"compression_format"`
	CompressionMode   string       `yaml:"compression_mode"`
	RelativeFilePaths []string     `yaml:"relative_file_paths"`
	Files             []fileEntry  `yaml:"files"`
}

// An extent is the span in time and the size of a bag, or of one of its files.
type extent struct {
	Duration struct {
		Nanoseconds int64 `yaml:"nanoseconds"`
	} `yaml:"duration"`
	StartingTime struct {
		Nanoseconds int64 `yaml:"nanoseconds_since_epoch"`
	} `yaml:"starting_time"`
	MessageCount int64 `yaml:"message_count"`
}

func (e *extent) start() int64 { return e.StartingTime.Nanoseconds }
func (e *extent) end() int64   { return e.start() + e.Duration.Nanoseconds }

// include widens e by one message.
func (e *extent) include(time int64) {
	start, end := time, time
	if e.MessageCount > 0 {
		start, end = min(e.start(), time), max(e.end(), time)
	}
	e.StartingTime.Nanoseconds, e.Duration.Nanoseconds = start, end-start
	e.MessageCount++
}

type fileEntry struct {
	Path   string `yaml:"path"`
	extent `yaml:",inline"`
}

type topicEntry struct {
	Topic struct {
		Name     string `yaml:"name"`
		Type     string `yaml:"type"`
		Encoding string `yaml:"serialization_format"`
		QoS      any    `yaml:"offered_qos_profiles"` // text up to version 8, then a list
	} `yaml:"topic_metadata"`
	MessageCount int64 `yaml:"message_count"`
}

func readMetadata(path string) (*metadata, error) {
	text, err := textfile.Read(path, maxMetadata)
	if err != nil {
		return nil, err
	}
	var file metadataFile
	if err := file.parse(text); err != nil {
		return nil, fmt.Errorf("%s is damaged (%s)", path, strings.Join(strings.Fields(err.Error()), " "))
	}
	if len(file.Info.RelativeFilePaths) == 0 {
		return nil, fmt.Errorf("%s is not a bag's metadata: it has no rosbag2_bagfile_information.relative_file_paths", path)
	}
	return &file.Info, nil
}

func (f *metadataFile) parse(text []byte) error {
	if textfile.YAMLNodes(text) > maxValues {
		return fmt.Errorf("it holds more than the limit of %d values and lines", maxValues)
	}
	var root yaml.Node
	if err := yaml.Unmarshal(text, &root); err != nil {
		return err
	}
	if hasHugeMapping(&root) { // decoding takes time in the square of the number of keys
		return fmt.Errorf("a mapping has more than %d keys", maxKeys)
	}
	return root.Decode(f)
}

func hasHugeMapping(n *yaml.Node) bool {
	return n.Kind == yaml.MappingNode && len(n.Content) > 2*maxKeys || slices.ContainsFunc(n.Content, hasHugeMapping)
}

// compare adds the topics that only meta knows, since a silent topic can be missing from an MCAP file, and warns
// if the files do not hold as many messages as meta says.
func (c *catalog) compare(path string, meta *metadata) {
	for _, entry := range meta.Topics {
		if t := entry.Topic; c.byName[t.Name] == nil {
			c.addTopic(Topic{Name: t.Name, Type: t.Type, Encoding: t.Encoding})
		}
	}
	var found int64
	for _, t := range c.topics {
		found += t.Count
	}
	if found != meta.MessageCount {
		c.warnf("%s holds %d messages, but its %s says %d", path, found, metadataName, meta.MessageCount)
	}
}

package replay

import (
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
)

// Formats lists the forms in which estimates can be written.
var Formats = []string{"csv", "tum", string(bag.MCAP), string(bag.SQLite)}

// FormatOf returns the format that a path's extension asks for. One with no extension is a sqlite3 bag's folder.
func FormatOf(path string) (string, error) {
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case extension == ".csv" || strings.HasPrefix(path, "/dev/"):
		return "csv", nil
	case extension == ".tum" || extension == ".txt":
		return "tum", nil
	case extension == ".mcap":
		return string(bag.MCAP), nil
	case extension == ".db3" || extension == "":
		return string(bag.SQLite), nil
	}
	return "", fmt.Errorf("cannot tell the format of %s: end it in .csv, .tum, .mcap or .db3, or give --format", path)
}

// Writer stores estimates. Nothing appears at its path until Commit.
type Writer interface {
	Write(*fusion.Estimate) error
	Commit() error
	// Abort discards what was written, unless it has been committed.
	Abort()
}

// Create returns a writer of one of the Formats.
func (r *Recording) Create(path, format string, cfg *config.Config) (Writer, error) {
	if format == string(bag.MCAP) || format == string(bag.SQLite) {
		return r.createBag(path, bag.Format(format), cfg)
	}
	line, err := Lines(format, cfg)
	if err != nil {
		return nil, err
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	return fileWriter{file, line}, nil
}

type fileWriter struct {
	*atomicfile.File
	line LineWriter
}

func (w fileWriter) Write(e *fusion.Estimate) error { return w.line(w.File, e) }

// LineWriter writes an estimate as a line of text, after a header the first time.
type LineWriter func(io.Writer, *fusion.Estimate) error

// Lines returns the writer of a text format.
func Lines(format string, cfg *config.Config) (LineWriter, error) {
	var text []byte
	var values func(*fusion.Estimate) []float64
	separator := byte(',')
	switch format {
	case "csv":
		text, values = csvLayout(cfg)
	case "tum":
		messages := output.New(cfg)
		if !messages.HasOdometry() {
			return nil, SetupError{fmt.Errorf("a TUM trajectory needs states named x, y, z, roll, pitch or yaw, not %s", strings.Join(cfg.Model.States, ", "))}
		}
		separator, text, values = ' ', []byte("# timestamp tx ty tz qx qy qz qw\n"), tumLayout(messages)
	default:
		return nil, SetupError{fmt.Errorf("format %q is not a text format; use csv or tum, or give -o for mcap or sqlite3", format)}
	}
	return func(w io.Writer, e *fusion.Estimate) error {
		text = csvlog.AppendStamp(text, e.Stamp)
		for _, v := range values(e) {
			text = strconv.AppendFloat(append(text, separator), v, 'g', -1, 64)
		}
		text = append(text, '\n')
		_, err := w.Write(text)
		text = text[:0]
		return err
	}, nil
}

func csvLayout(cfg *config.Config) (header []byte, values func(*fusion.Estimate) []float64) {
	names := append([]string{"stamp"}, cfg.Model.States...)
	for _, name := range cfg.Model.States {
		names = append(names, "var_"+name)
	}
	var row []float64
	return csvlog.AppendHeader(nil, names), func(e *fusion.Estimate) []float64 {
		row = append(row[:0], e.State...)
		for i := range e.State {
			row = append(row, e.Covariance[i*len(e.State)+i])
		}
		return row
	}
}

func tumLayout(messages *output.Messages) func(*fusion.Estimate) []float64 {
	var row []float64
	return func(e *fusion.Estimate) []float64 {
		pose := messages.Pose(e)
		x, y, z, w := pose.Rotation.Quaternion()
		row = append(row[:0], pose.Position.X, pose.Position.Y, pose.Position.Z, x, y, z, w)
		return row
	}
}

// bagWriter records the topics that the node publishes.
type bagWriter struct {
	*bag.Writer
	topics []bagTopic
}

type bagTopic struct {
	name    string
	message func(*fusion.Estimate) rosmsg.Message
}

func (r *Recording) createBag(path string, format bag.Format, cfg *config.Config) (Writer, error) {
	var w bagWriter
	for _, topic := range output.New(cfg).Topics(cfg) {
		if topic.Dormant {
			continue
		}
		name, err := r.Resolve(topic.Name)
		if err != nil {
			return nil, err
		}
		w.topics = append(w.topics, bagTopic{name, topic.Message})
	}
	var err error
	w.Writer, err = bag.Create(path, format)
	return w, err
}

func (w bagWriter) Write(e *fusion.Estimate) error {
	for _, topic := range w.topics {
		if err := w.Writer.Write(topic.name, e.Stamp, topic.message(e)); err != nil {
			return err
		}
	}
	return nil
}

func (w bagWriter) Commit() error { return w.Close() }

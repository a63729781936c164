package replay

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
)

// lookahead is the number of rows that a log is read ahead by. If they run backwards, the log is newest first.
const lookahead = 8

// logSource gives the rows of a CSV log.
type logSource struct {
	*csvlog.Reader
	// take is given a row, and the time at which it falls among the others.
	take func(row csvlog.Row, time int64)
	// ahead holds rows read but not yet delivered, from index head.
	ahead   []csvlog.Row
	head    int
	started bool
	ended   bool
}

func (r *Recording) openLog(path string, cfg *config.Config, typeName string) (*csvlog.Reader, error) {
	options := csvlog.Options{Format: r.Format, ExpectedPeriod: time.Duration(cfg.Model.Dt * 1e9), Warn: r.Warn}
	if t, err := msgdef.Find(typeName); err == nil {
		options.Fields = t.Leaves()
	}
	return csvlog.Open(path, options)
}

func (r *Recording) openSensorLog(path string, intake *ingest.Intake, cfg *config.Config, index int) (source, error) {
	config := &cfg.Sensors[index]
	reader, err := r.openLog(path, cfg, config.Type)
	if err != nil {
		return nil, err
	}
	if len(cfg.Sensors[index].Anchors) > 0 {
		return r.openRangeLog(path, reader, intake, index)
	}
	rows, err := intake.OpenRows(index, reader.Has)
	if err != nil {
		return nil, errors.Join(SetupError{err}, reader.Close())
	}
	if err := reader.Select(rows.Columns); err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	if config.Covariance == nil && !rows.HasCovariance {
		r.Warn(fmt.Sprintf("sensors.%s.covariance is not set and %s has no columns for it, so a variance of %v stands in",
			config.Name, path, sensor.DefaultVariance))
	}
	return &logSource{Reader: reader, take: func(row csvlog.Row, time int64) {
		// The next row vouches for a gap in a log, as the time of arrival does for one in a bag. Zero would mean unknown.
		rows.Row(row.Stamp, cmp.Or(time, 1), row.Values)
	}}, nil
}

func (r *Recording) openRangeLog(path string, reader *csvlog.Reader, intake *ingest.Intake, index int) (source, error) {
	rows, err := intake.OpenRangeRows(index, reader.Has)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), reader.Close())
	}
	if rows.Label != nil {
		err = reader.SelectLabel(rows.Label)
	}
	if err == nil {
		err = reader.Select(rows.Columns)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%w; %s", err, rows.Forms()), reader.Close())
	}
	if rows.Unheard != nil {
		r.Warn(fmt.Sprintf("%s has no column for the anchors %.200q; its columns are %.400q", path, rows.Unheard, reader.Columns()))
	}
	return &logSource{Reader: reader, take: func(row csvlog.Row, time int64) {
		rows.Row(row.Stamp, cmp.Or(time, 1), row.Label, row.Values)
	}}, nil
}

func (r *Recording) openControlLog(path string, sink ingest.Sink) (source, error) {
	cfg := sink.Config()
	if motion.InputCount(cfg) == 0 {
		return nil, SetupError{errors.New("--input names control, but the model has no input; set model.B")}
	}
	columns, err := ingest.ControlColumns(cfg)
	if err != nil {
		return nil, SetupError{err}
	}
	reader, err := r.openLog(path, cfg, cfg.Control.Type)
	if err != nil {
		return nil, err
	}
	if err := reader.Select(columns); err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	u := make([]float64, len(columns))
	return &logSource{Reader: reader, take: func(row csvlog.Row, _ int64) {
		changed := false
		for i, v := range row.Values { // An empty cell leaves that input as it was.
			if !math.IsNaN(v) {
				u[i], changed = v, true
			}
		}
		if !changed {
			return
		}
		if err := sink.AddInput(row.Stamp, u); err != nil {
			r.Warn(fmt.Sprintf("%s:%d: %v", path, row.Line, err))
		}
	}}, nil
}

// fill reads until count rows are ahead, or the log ends.
func (s *logSource) fill(count int) error {
	for !s.ended && len(s.ahead)-s.head < count {
		row, err := s.Next()
		if s.ended = errors.Is(err, io.EOF); s.ended {
			return nil
		}
		if err != nil {
			return err
		}
		if s.head >= lookahead { // Move the delivered rows to the end, whose storage the next ones take.
			for i := range len(s.ahead) - s.head {
				s.ahead[i], s.ahead[s.head+i] = s.ahead[s.head+i], s.ahead[i]
			}
			s.ahead, s.head = s.ahead[:len(s.ahead)-s.head], 0
		}
		s.ahead = slices.Grow(s.ahead, 1)[:len(s.ahead)+1]
		slot := &s.ahead[len(s.ahead)-1]
		slot.Line, slot.Stamp, slot.Label, slot.Values = row.Line, row.Stamp, row.Label, append(slot.Values[:0], row.Values...)
	}
	return nil
}

func (s *logSource) next() (int64, error) {
	if err := s.fill(lookahead); err != nil {
		return 0, err
	}
	if !s.started && s.newestFirst() {
		if err := s.fill(math.MaxInt); err != nil {
			return 0, err
		}
		slices.Reverse(s.ahead)
	}
	s.started = true
	if s.head == len(s.ahead) {
		return 0, io.EOF
	}
	return s.time(), nil
}

// time returns the stamp of the next row, unless it lies beyond the two that follow it.
// One stamp far in the future must not hold up the rest of its log.
func (s *logSource) time() int64 {
	rows := s.ahead[s.head:]
	if len(rows) > 1 && rows[0].Stamp > rows[1].Stamp && (len(rows) == 2 || rows[0].Stamp > rows[2].Stamp) {
		return rows[1].Stamp
	}
	return rows[0].Stamp
}

func (s *logSource) newestFirst() bool {
	backwards := func(a, b csvlog.Row) int { return cmp.Compare(b.Stamp, a.Stamp) }
	return len(s.ahead) > 1 && slices.IsSortedFunc(s.ahead, backwards) && s.ahead[0].Stamp > s.ahead[len(s.ahead)-1].Stamp
}

func (s *logSource) deliver() {
	s.take(s.ahead[s.head], s.time())
	s.head++
}

package csvlog

import (
	"errors"
	"math"
	"slices"
	"strings"
	"time"
)

// clock gives the stamps of successive rows.
type clock struct {
	timeSource
	// unit is that of the main column, or the period when rows are counted.
	unit time.Duration
	// calendar is set when the main column holds dates or times of day.
	calendar *calendar
	rows     int64
}

// stamp returns a row's stamp, or the column at fault and what is wrong with its cell.
func (c *clock) stamp(cells []string) (int64, *column, error) {
	switch {
	case c.main == nil:
		c.rows++
		return (c.rows - 1) * int64(c.unit), nil, nil
	case c.calendar != nil:
		text := cells[c.main.index]
		if c.extra != nil {
			text += " " + cells[c.extra.index]
		}
		stamp, err := c.calendar.stamp(text)
		if c.extra != nil && (isMissing(cells[c.extra.index]) || errors.Is(err, errNotTime) && !isCalendar(cells[c.extra.index])) {
			return 0, c.extra, errNotTime
		}
		return stamp, c.main, err
	}
	stamp, err := c.main.duration(cells, c.unit)
	if err != nil || c.extra == nil {
		return stamp, c.main, err
	}
	fraction, err := c.extra.duration(cells, c.extra.timeUnit())
	if err == nil {
		stamp, err = addStamps(stamp, fraction)
	}
	return stamp, c.extra, err
}

func (c *column) duration(cells []string, unit time.Duration) (int64, error) {
	number, err := c.notation.plain(cells[c.index])
	if errors.Is(err, errNotNumber) {
		return 0, errNotTime
	}
	if err != nil {
		return 0, err
	}
	return nanoseconds(number, unit)
}

func (r *Reader) newClock(source timeSource) (*clock, error) {
	c := &clock{timeSource: source}
	var err error
	switch {
	case source.main == nil:
		c.unit = r.opts.Period
	case source.main.holdsCalendar():
		c.calendar = &calendar{order: detectOrder(source.main.values)}
	case source.extra != nil:
		c.unit = time.Second
	default:
		c.unit, err = r.findUnit(source.main)
	}
	if source.isConstant() {
		r.warnf(0, "the first %d rows all have the time %s; it was not set, or a spreadsheet rounded it", len(source.main.values), source.main.values[0])
	}
	return c, err
}

const unitRemedy = `name the unit in the header, as in "time (ms)", or pass --time-unit s, ms, us or ns`

// findUnit returns the unit of a column of numbers: the one that its heading,
// its exporter or the user states, or else the one that its values show.
func (r *Reader) findUnit(c *column) (time.Duration, error) {
	exporter := r.table.columns[0].text
	switch {
	case c.timeUnit() != 0:
		return c.timeUnit(), nil
	case c.unit != "" && !hasAnyPrefix(c.unit, "utc", "unix", "epoch", "gps", "ros", "-") && r.opts.TimeUnit == "":
		return 0, r.errorf("the time column %s has the unknown unit %s; %s", excerpt(c.text), excerpt(c.unit), unitRemedy)
	case exporter == "%time" && r.table.isRostopic() && (c.index == 0 || timeRank(c.name) == rankHeader):
		return time.Nanosecond, nil
	case r.opts.TimeUnit != "" && c.text != plotJugglerTime:
		return timeUnits[foldUnit(r.opts.TimeUnit)], nil
	}
	return r.inferUnit(c)
}

// plotJugglerTime heads the first column of PlotJuggler's exports.
const plotJugglerTime = "__time"

// isRostopic tells `rostopic echo -p` from a header in a MATLAB comment.
func (t *table) isRostopic() bool {
	return len(t.columns) > 1 && strings.HasPrefix(t.columns[1].text, "field")
}

// Bounds, in seconds, on what is believed of times that have no stated unit.
const (
	earliestEpoch, latestEpoch = 3e8, 4.2e9 // the years 1979 to 2103
	// longestEpochStep tells Unix times from finer units counted since boot.
	longestEpochStep = 600
	// longestStep is where steps become more likely milliseconds than seconds.
	longestStep = 5
	// A spreadsheet's dates count days from 1900, so their steps are tiny.
	earliestSerial, latestSerial, longestSerialStep = 25569, 73050, 2e-4
)

var decimalUnits = []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}

func (r *Reader) inferUnit(c *column) (time.Duration, error) {
	size, step := typicalSizeAndStep(c.numbers())
	expected := r.opts.ExpectedPeriod.Seconds()
	for _, unit := range decimalUnits {
		seconds := size * unit.Seconds()
		believable := step*unit.Seconds() <= max(longestEpochStep, 10*expected) || unit == time.Nanosecond
		if earliestEpoch <= seconds && seconds <= latestEpoch && believable {
			return unit, nil
		}
	}
	if earliestSerial < size && size < latestSerial && 0 < step && step < longestSerialStep {
		return 0, r.errorf("the times in %s may be a spreadsheet's serial dates; save them as ISO 8601, or %s", excerpt(c.text), unitRemedy)
	}
	if c.text == plotJugglerTime || step < longestStep || step <= 10*expected {
		if expected > 0 && step > 30*expected && isWhole(c, 10) {
			r.warnf(0, "taking %s as seconds, so rows are %g s apart where %g s is expected; if that is wrong, %s", excerpt(c.text), step, expected, unitRemedy)
		}
		return time.Second, nil
	}
	for _, unit := range decimalUnits {
		if ratio := step * unit.Seconds() / expected; 1/1.5 < ratio && ratio < 1.5 {
			r.warnf(0, "taking %s in units of %v, which puts rows about the expected %g s apart; to be sure, %s", excerpt(c.text), unit, expected, unitRemedy)
			return unit, nil
		}
	}
	return 0, r.errorf("the times in %s step by %g, which is unlikely to be seconds; %s", excerpt(c.text), step, unitRemedy)
}

// typicalSizeAndStep returns the median magnitude of times, and the median of
// their steps other than zero. Medians pass over the odd bad stamp.
func typicalSizeAndStep(times []float64) (size, step float64) {
	var sizes, steps []float64
	for i, t := range times {
		if t != 0 {
			sizes = append(sizes, math.Abs(t))
		}
		if i > 0 && t != times[i-1] {
			steps = append(steps, math.Abs(t-times[i-1]))
		}
	}
	return median(sizes), median(steps)
}

// median sorts values. It is zero for none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

package csvlog

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// rank orders the headings that a time column may have, best first.
type rank int

const (
	rankHeader rank = iota // a message's header.stamp
	rankStamp              // stamp
	rankPlain              // time, timestamp
	rankShort              // t, sec
	rankLoose              // gps_time, date
	rankNone
)

func timeRank(n name) rank {
	switch k := n.key(); {
	case strings.HasSuffix(k, "headerstamp"):
		return rankHeader
	case k == "stamp":
		return rankStamp
	case isOneOf(k, "time", "timestamp", "datetime"):
		return rankPlain
	case isOneOf(k, "t", "ts", "sec", "secs", "seconds"):
		return rankShort
	case len(k) > 1 && timeUnits[k] != 0 && k != "min", slices.ContainsFunc(n.words, isTimeWord), timeUnits[n.unit] != 0:
		return rankLoose
	}
	return rankNone
}

// timeUnit returns the unit that a heading states, as in "t_ms" or "millis", or zero.
func (c *column) timeUnit() time.Duration {
	if c.unit == "" {
		return timeUnits[foldUnit(c.lastWord())]
	}
	return timeUnits[c.unit]
}

// timeSource is where a row's stamp comes from. Without a main column, the rows are counted.
type timeSource struct {
	main *column
	// extra is the fraction that goes with whole seconds, or the time of day that goes with a date.
	extra *column
}

// findTime chooses the time for the selected columns, or for the given number
// of columns that are yet to be taken by position.
func (r *Reader) findTime(selected []match, positional int) (timeSource, error) {
	t := r.table
	switch chosen := r.opts.TimeColumn; chosen {
	case noTimeColumn:
		return r.countRows()
	case "":
	default:
		found := narrow(t.columns, []name{parseName(chosen)}, []matcher{sameText, sameWords, longerPath})
		if len(found) == 1 {
			return t.pair(found[0]), nil
		}
		// The flag applies to every file of a command, and may be meant for another.
		r.warnf(0, "--time-column %s does not name one of the columns %s; looking for the time", excerpt(chosen), listColumns(t.columns))
	}
	if c := r.namedTime(selected); c != nil {
		return t.pair(c), nil
	}
	i := slices.IndexFunc(t.columns, func(c *column) bool { return !c.isText() && !c.isBookkeeping() })
	if i < 0 || indexOf(selected, t.columns[i]) >= 0 || t.columns[i].isValue() || !t.columns[i].rises(false) {
		return r.countRows()
	}
	source := t.pair(t.columns[i])
	if r.opts.Period > 0 && len(t.valueColumns(source)) < positional {
		return r.countRows()
	}
	if t.named {
		r.warnf(0, "no column is named time; taking %s for it (--time-column chooses another)", excerpt(source.main.text))
	}
	return source, nil
}

// isValue reports whether the heading is that of a measurement, which no time has.
func (c *column) isValue() bool {
	_, hasUnit := sizeOfSuffix(c.unit)
	return hasUnit || strings.HasSuffix(c.key(), "data0") || spellings[c.key()] != nil
}

func (r *Reader) countRows() (timeSource, error) {
	if r.opts.Period == 0 {
		return timeSource{}, r.errorf("no time column among %s; name one \"time\", or pass --time-column NAME, "+
			"or give the time between rows with --period", listColumns(r.table.columns))
	}
	r.warnf(0, "no time column; taking rows to be %v apart, from 0", r.opts.Period)
	return timeSource{}, nil
}

// namedTime returns the column with the best name for a time, or nil.
func (r *Reader) namedTime(selected []match) *column {
	var best []*column
	bestRank := rankLoose
	for _, c := range r.table.columns {
		rank := timeRank(c.name)
		switch {
		case rank > bestRank, indexOf(selected, c) >= 0, r.table.isFraction(c):
			continue
		case rank == rankHeader && !r.stampsSelection(c, selected):
			continue
		case rank >= rankShort && c.isText(), rank == rankLoose && !c.rises(false):
			continue
		case rank < bestRank:
			best, bestRank = nil, rank
		}
		best = append(best, c)
	}
	if len(best) == 0 {
		return nil
	}
	if len(best) > 1 && r.table.pair(best[0]).extra != best[1] || bestRank == rankLoose && best[0].index > 0 {
		r.warnf(0, "taking %s for the time (--time-column chooses another)", excerpt(best[0].text))
	}
	return best[0]
}

// stampsSelection reports whether a header stamp is that of the selected
// columns' topic, and was filled in by its publisher.
func (r *Reader) stampsSelection(stamp *column, selected []match) bool {
	topic := stamp.words[:max(0, slices.Index(stamp.words, "header"))]
	for _, m := range selected {
		if len(m.words) < len(topic) || !slices.Equal(m.words[:len(topic)], topic) {
			return false
		}
	}
	if source := r.table.pair(stamp); r.table.hasReceipt && source.isConstant() && strings.Trim(stamp.values[0], "0.,") == "" {
		r.warnf(0, "%s is always zero; using the time of receipt", excerpt(stamp.text))
		return false
	}
	return true
}

// isConstant reports whether several rows were sampled, all with the same time.
func (s timeSource) isConstant() bool {
	return s.main != nil && len(s.main.values) > 2 && s.main.isConstant() && (s.extra == nil || s.extra.isConstant())
}

// pair adds to a time column the one that completes it, if any.
func (t *table) pair(c *column) timeSource {
	for _, other := range t.neighbours(c) {
		switch {
		case isFractionOf(other, c), c.holdsDates() && other.holdsClock():
			return timeSource{main: c, extra: other}
		case c.holdsClock() && other.holdsDates():
			return timeSource{main: other, extra: c}
		}
	}
	return timeSource{main: c}
}

// neighbours returns c and the columns beside it.
func (t *table) neighbours(c *column) []*column {
	return t.columns[max(0, c.index-1):min(len(t.columns), c.index+2)]
}

func (t *table) isFraction(c *column) bool {
	return slices.ContainsFunc(t.neighbours(c), func(seconds *column) bool { return isFractionOf(c, seconds) })
}

// isFractionOf reports whether two columns are a pair such as stamp.nanosec and stamp.sec.
func isFractionOf(fraction, seconds *column) bool {
	unit := fraction.timeUnit()
	if unit == 0 || unit >= time.Second {
		return false
	}
	// A whole stamp in finer units, beside the same in seconds, is no fraction.
	digits := len(strconv.FormatInt(int64(time.Second/unit)-1, 10))
	named := seconds.timeUnit() == time.Second && slices.Equal(fraction.stem(), seconds.stem()) ||
		seconds.timeUnit() == 0 && timeRank(seconds.name) <= rankShort && isOneOf(fraction.key(), "nanosec", "nsec", "nsecs")
	return named && isWhole(seconds, 10) && isWhole(fraction, digits)
}

// stem returns the words before the unit of a column that has a timeUnit.
func (c *column) stem() []string {
	if c.unit == "" {
		return c.words[:len(c.words)-1]
	}
	return c.words
}

// isWhole reports whether the sampled values have at most the given number of
// digits, and only zeros after any decimal mark.
func isWhole(c *column, digits int) bool {
	return !slices.ContainsFunc(c.values, func(value string) bool {
		whole, rest := cutDigits(trimSign(value))
		return len(whole) > digits || strings.Trim(rest, "0.,") != ""
	})
}

func (c *column) holdsCalendar() bool { return len(c.values) > 0 && isCalendar(c.values[0]) }

func (c *column) holdsDates() bool {
	return c.holdsCalendar() && !strings.ContainsAny(c.values[0], ":T")
}

func (c *column) holdsClock() bool {
	if !c.holdsCalendar() {
		return false
	}
	date, _ := cutDate(c.values[0])
	return date == ""
}

// numbers returns the sampled values that read as numbers.
func (c *column) numbers() []float64 {
	var numbers []float64
	for _, value := range c.values {
		if x, err := c.notation.float(value); err == nil {
			numbers = append(numbers, x)
		}
	}
	return numbers
}

// rises reports whether the column grows as times do: at every step if strict,
// and else with few steps back.
func (c *column) rises(strict bool) bool {
	numbers := c.numbers()
	up, down := 0, 0
	for i := 1; i < len(numbers); i++ {
		if numbers[i] > numbers[i-1] {
			up++
		} else if strict || numbers[i] < numbers[i-1] {
			down++
		}
	}
	if len(numbers) < 2 {
		return len(c.values) > 0
	}
	return up > 3*down && (!strict || down == 0)
}

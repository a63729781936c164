// Package csvlog reads timestamped tables as loggers, spreadsheets and ROS
// tools write them, in constant memory and without rounding a stamp.
//
// A Reader looks ahead over the first lines to learn the separator, the
// header, the decimal mark and the unit of time. What those lines leave
// ambiguous is an error or a warning, never a silent guess.
package csvlog

import (
	"fmt"
	"time"

	"github.com/spf13/pflag"
)

// Limits on what is read.
const (
	maxLineBytes = 1 << 20
	maxColumns   = 16384
	// The look-ahead ends at whichever of these comes first.
	sampleLines = 1000
	sampleBytes = 1 << 20
)

// Options is what the caller knows about a log. The zero value is usable.
type Options struct {
	Format
	// ExpectedPeriod is the likely time between rows, or zero. It is a hint for
	// the unit of times that start near zero.
	ExpectedPeriod time.Duration
	// Fields lists the leaf fields of the message type that the log may hold,
	// in order ("header.stamp.sec", ..., "point.x"). They name the columns of
	// `ros2 topic echo --csv`, which prints no header.
	Fields []string
	// Warn, if set, receives each assumption and repair, once for each kind.
	Warn func(message string)
}

// Format holds the user's answers to what a log can leave open.
type Format struct {
	// TimeColumn is the name of the time column, or "none".
	TimeColumn string
	// TimeUnit is the unit of times whose header gives none, such as "ms".
	TimeUnit string
	// Decimal is the decimal mark: "point" or "comma".
	Decimal string
	// Period is the time between rows of a log that has no time column.
	Period time.Duration
}

const noTimeColumn = "none"

var decimalMarks = map[string]marks{"": 0, "point": point, ".": point, "comma": comma, ",": comma}

// AddFlags binds f to the flags that this package's errors name as remedies.
func (f *Format) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&f.TimeColumn, "time-column", "", "`name` of the time column in CSV files, or \"none\" (default: detected)")
	flags.StringVar(&f.TimeUnit, "time-unit", "", "`unit` of CSV times whose header gives none: s, ms, us or ns (default: detected)")
	flags.StringVar(&f.Decimal, "decimal", "", "decimal `mark` in CSV files: point or comma (default: detected)")
	flags.DurationVar(&f.Period, "period", 0, "time between the rows of a CSV file that has no time column, such as 100ms")
}

// Validate reports a value that its flag does not take.
func (f *Format) Validate() error {
	if _, ok := timeUnits[foldUnit(f.TimeUnit)]; !ok && f.TimeUnit != "" {
		return fmt.Errorf("--time-unit is %q; use s, ms, us or ns", f.TimeUnit)
	}
	if _, ok := decimalMarks[f.Decimal]; !ok {
		return fmt.Errorf("--decimal is %q; use point or comma", f.Decimal)
	}
	if f.Period < 0 {
		return fmt.Errorf("--period is %v; it must be positive", f.Period)
	}
	return nil
}

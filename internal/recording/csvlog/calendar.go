package csvlog

import (
	"errors"
	"regexp"
	"strings"
	"time"
)

// dateOrder tells how to read a date such as 01/02/2024.
type dateOrder int

const (
	unknownOrder dateOrder = iota
	dayFirst
	monthFirst
)

const day = 24 * time.Hour

var (
	errNotTime       = errors.New("is not a time; write a number or an ISO 8601 time, such as 2024-02-01T13:30:00.5Z")
	errZoneName      = errors.New("names its time zone, and such names are not unique; write its offset, as in 13:30:00+01:00")
	errAmbiguousDate = errors.New("may have the day or the month first; write dates with the year first, as in 2024-02-01")
)

// dateLayouts are the spellings of a date that cannot be misread.
var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006", "20060102",
	"2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "Jan 2 2006",
}

var orderedLayouts = map[dateOrder]string{dayFirst: "2/1/2006", monthFirst: "1/2/2006"}

// calendar reads a column of dates, times of day, or both. A time with no zone is UTC.
type calendar struct {
	order dateOrder
	// date is the last one read, as written, and midnight is its stamp.
	date     string
	midnight int64
	// clock is the last time of day read without a date.
	clock time.Duration
}

// isCalendar reports whether cell is a date, a time of day, or both.
func isCalendar(cell string) bool {
	if len(cell) < len("0:00:00") || len(cell) > 64 || isPlain(cell) || !strings.ContainsAny(cell, "0123456789") {
		return false
	}
	_, err := new(calendar).stamp(cell)
	return !errors.Is(err, errNotTime)
}

// detectOrder returns the only order in which all the cells are valid, if there is one.
func detectOrder(cells []string) dateOrder {
	for _, cell := range cells {
		_, dayErr := (&calendar{order: dayFirst}).stamp(cell)
		_, monthErr := (&calendar{order: monthFirst}).stamp(cell)
		switch {
		case dayErr == nil && monthErr != nil:
			return dayFirst
		case dayErr != nil && monthErr == nil:
			return monthFirst
		}
	}
	return unknownOrder
}

func (c *calendar) stamp(cell string) (int64, error) {
	date, timeOfDay := cutDate(cell)
	clock, err := parseClock(timeOfDay)
	switch {
	case err != nil:
		return 0, err
	case date == "" && c.date != "":
		return 0, errNotTime
	case date == "":
		if clock < c.clock-day/2 {
			c.midnight += int64(day)
		}
		c.clock = clock
	case date != c.date:
		midnight, err := parseDate(date, c.order)
		if err != nil {
			return 0, err
		}
		if midnight.Year() < 1678 || midnight.Year() > 2261 {
			return 0, errStampRange
		}
		c.date, c.midnight = date, midnight.UnixNano()
	}
	return addStamps(c.midnight, int64(clock))
}

// cutDate divides a cell into its date and its time of day.
func cutDate(cell string) (date, timeOfDay string) {
	if len(cell) >= 15 && cell[8] == 'T' && isDigits(cell[9:15]) { // 20240201T133000
		return cell[:8], cell[9:11] + ":" + cell[11:13] + ":" + cell[13:]
	}
	colon := strings.IndexByte(cell, ':')
	if colon < 0 {
		return cell, "00:00"
	}
	start := len(strings.TrimRight(cell[:colon], "0123456789"))
	if start == 0 && strings.Count(cell, ":") < 2 {
		return "", "" // 12:30 may be hours or minutes
	}
	return strings.TrimRight(cell[:start], "Tt ,_"), cell[start:]
}

func parseDate(date string, order dateOrder) (time.Time, error) {
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, date); err == nil {
			return t, nil
		}
	}
	var readings []time.Time
	for o, layout := range orderedLayouts {
		t, err := time.Parse(layout, strings.ReplaceAll(date, "-", "/"))
		if err == nil && (order == o || order == unknownOrder) {
			readings = append(readings, t)
		}
	}
	switch {
	case len(readings) == 0:
		return time.Time{}, errNotTime
	case !readings[0].Equal(readings[len(readings)-1]):
		return time.Time{}, errAmbiguousDate
	}
	return readings[0], nil
}

// clockLayouts take a fraction of a second too, after a point or a comma.
var clockLayouts = []string{
	"15:04:05", "15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04:05 Z07:00", "15:04:05 Z0700",
	"3:04:05 PM", "15:04", "15:04Z07:00", "3:04 PM",
}

// zoneName matches a time of day that ends in the name of a zone, with or without its offset.
var zoneName = regexp.MustCompile(`^(.*?([+-]\d\d:?\d\d)?) ([A-Z]{3,5})$`)

// parseClock returns the time from midnight UTC, which a zone can make negative.
func parseClock(text string) (time.Duration, error) {
	var doubt error
	if text = strings.ToUpper(text); strings.Contains(text, " ") {
		if parts := zoneName.FindStringSubmatch(text); parts != nil {
			if text = parts[1]; parts[2] == "" && !isOneOf(parts[3], "UTC", "GMT") {
				doubt = errZoneName
			}
		}
	}
	for _, layout := range clockLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t.Sub(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC)), doubt
		}
	}
	return 0, errNotTime
}

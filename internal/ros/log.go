package ros

import (
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// Level is a log message's severity, numbered as in rcl_interfaces/msg/Log.
type Level uint8

// The levels.
const (
	Debug Level = 10 * (iota + 1)
	Info
	Warn
	Error
	Fatal
)

var levelNames = map[Level]string{Debug: "DEBUG", Info: "INFO", Warn: "WARN", Error: "ERROR", Fatal: "FATAL"}

func parseLevel(text string) (Level, error) {
	for level, name := range levelNames {
		if strings.EqualFold(text, name) {
			return level, nil
		}
	}
	return 0, fmt.Errorf("%q is not a level; use debug, info, warn, error or fatal", text)
}

// maxThrottleKeys bounds the memory that keys made from peers' text can take.
const maxThrottleKeys = 1024

// Logger writes to standard error and to /rosout. A nil Logger discards.
type Logger struct {
	name  string
	level Level

	mu      sync.Mutex
	console io.Writer  // may be nil
	rosout  *Publisher // may be nil

	throttleMu sync.Mutex
	quietUntil map[string]time.Time
}

// Every returns l at most once a period of wall time for each key, and otherwise nil:
//
//	log.Every(5*time.Second, topic).Warnf("%s has a NaN", topic)
func (l *Logger) Every(period time.Duration, key string) *Logger {
	if l == nil {
		return nil
	}
	l.throttleMu.Lock()
	defer l.throttleMu.Unlock()
	now := time.Now()
	until, known := l.quietUntil[key]
	if now.Before(until) {
		return nil
	}
	if !known && len(l.quietUntil) >= maxThrottleKeys && !l.forgetExpired(now) {
		return nil
	}
	l.quietUntil[key] = now.Add(period)
	return l
}

func (l *Logger) forgetExpired(now time.Time) (freed bool) {
	for key, until := range l.quietUntil {
		if !now.Before(until) {
			delete(l.quietUntil, key)
			freed = true
		}
	}
	return freed
}

// Debugf logs detail that is off by default.
func (l *Logger) Debugf(format string, args ...any) { l.logf(Debug, format, args...) }

// Infof logs normal events.
func (l *Logger) Infof(format string, args ...any) { l.logf(Info, format, args...) }

// Warnf logs something that the user should mend.
func (l *Logger) Warnf(format string, args ...any) { l.logf(Warn, format, args...) }

// Errorf logs a failure that the node survives.
func (l *Logger) Errorf(format string, args ...any) { l.logf(Error, format, args...) }

// Fatalf logs a failure that ends the node. It does not exit.
func (l *Logger) Fatalf(format string, args ...any) { l.logf(Fatal, format, args...) }

func (l *Logger) logf(level Level, format string, args ...any) {
	if l == nil || level < l.level {
		return
	}
	entry := rosmsg.Log{
		Stamp: rosmsg.TimeOf(time.Now().UnixNano()), Level: uint8(level), Name: l.name,
		Msg: strings.Map(printable, fmt.Sprintf(format, args...)),
	}
	if pc, file, line, ok := runtime.Caller(2); ok {
		entry.File, entry.Function, entry.Line = filepath.Base(file), filepath.Base(runtime.FuncForPC(pc).Name()), uint32(line)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.console != nil {
		fmt.Fprintf(l.console, "[%s] [%d.%09d] [%s]: %s\n", levelNames[level], entry.Stamp.Sec, entry.Stamp.Nanosec, l.name, entry.Msg)
	}
	if l.rosout != nil {
		_ = l.rosout.Publish(&entry) // A failure to log has nowhere to be logged.
	}
}

// printable keeps text from peers, such as frame names, from steering the terminal.
func printable(r rune) rune {
	if unicode.IsControl(r) && r != '\n' && r != '\t' {
		return unicode.ReplacementChar
	}
	return r
}

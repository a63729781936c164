package ros

import (
	"errors"
	"fmt"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// Args is a parsed command line. The zero value is an empty one.
type Args struct {
	// Own holds the words outside every --ros-args group.
	Own []string
	// Parameters holds each -p and --params-file, in order.
	Parameters []rosparam.Source
	// Enclave is empty unless one was given.
	Enclave string
	// Warnings are about words that were accepted but are deprecated or have no effect.
	Warnings []string

	remaps              []remap
	levels              map[string]Level // by logger; "" is the default
	noConsole, noRosout bool
}

// ParseArgs reads a command line, without the program's name, as rcl does.
func ParseArgs(words []string) (Args, error) {
	var a Args
	inGroup := false
	for i := 0; i < len(words); i++ {
		word := words[i]
		switch {
		case word == "--ros-args":
			inGroup = true
		case !inGroup:
			a.addOwn(word)
		case word == "--":
			inGroup = false
		case a.setSwitch(word):
		case valueFlags[word] == nil:
			return Args{}, unknownArgument(word)
		case i+1 == len(words) || words[i+1] == "":
			return Args{}, fmt.Errorf("%s needs a value after it", word)
		default:
			i++
			if err := valueFlags[word](&a, words[i]); err != nil {
				return Args{}, fmt.Errorf("%s %s: %w", word, words[i], err)
			}
		}
	}
	return a, nil
}

var valueFlags = map[string]func(*Args, string) error{
	"-r": (*Args).addRemap, "--remap": (*Args).addRemap,
	"-p": (*Args).addRule, "--param": (*Args).addRule,
	"-e": (*Args).setEnclave, "--enclave": (*Args).setEnclave,
	"--params-file":     (*Args).addFile,
	"--log-level":       (*Args).setLevel,
	"--log-config-file": (*Args).ignoreLogFile,
	"--log-file-name":   (*Args).ignoreLogFile,
}

func unknownArgument(word string) error {
	if flag, value, ok := strings.Cut(word, "="); ok && valueFlags[flag] != nil {
		return fmt.Errorf("ROS arguments take their value after a space: write %s %s", flag, value)
	}
	if strings.Contains(word, ":=") {
		return fmt.Errorf("%s needs -p before it to set a parameter, or -r to remap a name", word)
	}
	return fmt.Errorf("%q is not a ROS argument; those are -p, --params-file, -r, --enclave and --log-level, and -- ends them", word)
}

func (a *Args) addOwn(word string) {
	if a.addRemap(word) != nil {
		a.Own = append(a.Own, word)
		return
	}
	a.Warnings = append(a.Warnings, fmt.Sprintf(
		"%[1]s is taken as a remap, in a deprecated form; write --ros-args -r %[1]s, or --ros-args -p %[1]s for a parameter", word))
}

func (a *Args) setSwitch(word string) bool {
	switch word {
	case "--enable-stdout-logs", "--disable-stdout-logs":
		a.noConsole = word == "--disable-stdout-logs"
	case "--enable-rosout-logs", "--disable-rosout-logs":
		a.noRosout = word == "--disable-rosout-logs"
	case "--enable-external-lib-logs", "--disable-external-lib-logs":
	default:
		return false
	}
	return true
}

func (a *Args) addRemap(rule string) error {
	r, err := parseRemap(rule)
	if err == nil {
		a.remaps = append(a.remaps, r)
	}
	return err
}

func (a *Args) addRule(rule string) error {
	if name, value, _ := strings.Cut(rule, ":="); name == "" || value == "" {
		return errors.New("write name:=value")
	}
	a.Parameters = append(a.Parameters, rosparam.Source{Rule: rule})
	return nil
}

func (a *Args) addFile(path string) error {
	a.Parameters = append(a.Parameters, rosparam.Source{File: path})
	return nil
}

func (a *Args) setEnclave(name string) error {
	if !namespacePattern.MatchString(name) || len(name) > maxNameLength {
		return errors.New("an enclave's name is absolute, as in /robot/filter")
	}
	a.Enclave = name
	return nil
}

func (a *Args) setLevel(rule string) error {
	logger, name, found := strings.Cut(rule, ":=")
	if !found {
		logger, name = "", rule
	}
	level, err := parseLevel(name)
	if err != nil {
		return err
	}
	if a.levels == nil {
		a.levels = map[string]Level{}
	}
	a.levels[logger] = level
	return nil
}

func (a *Args) ignoreLogFile(name string) error {
	a.Warnings = append(a.Warnings, fmt.Sprintf("%s is not used: this node logs to standard error and /rosout, not to files", name))
	return nil
}

// level returns the level set for the logger, or else for its nearest ancestor.
func (a Args) level(logger string) Level {
	for {
		if level, ok := a.levels[logger]; ok {
			return level
		}
		if logger == "" {
			return Info
		}
		logger = logger[:max(strings.LastIndexByte(logger, '.'), 0)]
	}
}

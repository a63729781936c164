package rosparam

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The errors in this file complete a sentence that begins with the parameter's key.

var (
	commaNumber = regexp.MustCompile(`^[-+]?\d*,\d+([eE][-+]?\d+)?$`)
	leadingZero = regexp.MustCompile(`^[-+]?0+[1-9]\d+$`)
)

func parseBool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "y", "on", "1":
		return true, nil
	case "false", "no", "n", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("has %q where true or false is needed", clip(text))
}

func parseReal(text string) (float64, error) {
	text = strings.Replace(strings.TrimSpace(text), "\u2212", "-", 1) // a typeset minus sign
	if leadingZero.MatchString(text) {
		return 0, fmt.Errorf("has %s, which ROS may read as octal; drop the leading zero", clip(text))
	}
	x, err := strconv.ParseFloat(text, 64)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return x, nil
	}
	if i, err := strconv.ParseInt(text, 0, 64); err == nil {
		return float64(i), nil
	}
	switch strings.ToLower(text) {
	case ".inf", "+.inf":
		return math.Inf(1), nil
	case "-.inf":
		return math.Inf(-1), nil
	case ".nan":
		return math.NaN(), nil
	}
	switch {
	case commaNumber.MatchString(text):
		return 0, errors.New(decimalComma(text))
	case len(strings.Fields(text)) > 1 || strings.Contains(text, ";"):
		return 0, fmt.Errorf("has %q where a number is needed; write no units, and a list as [1.0, 2.0]", clip(text))
	}
	return 0, fmt.Errorf("has %q where a number is needed", clip(text))
}

func parseString(text string) (string, error) {
	if strings.ContainsAny(text, "“”‘’„") {
		return "", fmt.Errorf("has typographic quotes in %s; use plain ones", clip(text))
	}
	return strings.TrimSpace(text), nil
}

func parseEach[T any](items []string, parse func(string) (T, error)) ([]T, error) {
	values := make([]T, len(items))
	for i, item := range items {
		var err error
		if values[i], err = parse(item); err != nil {
			if len(items) > 1 {
				err = fmt.Errorf("(value %d of %d) %w", i+1, len(items), err)
			}
			return nil, err
		}
	}
	return values, nil
}

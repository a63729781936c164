package csvlog

import (
	"errors"
	"math"
	"strconv"
	"time"
)

var errStampRange = errors.New("is beyond the years 1678 to 2261; check the unit of time")

// nanoseconds converts a number that satisfies isPlain, in the given unit.
// It works on the digits, since a float64 holds only 16 of a stamp's 19.
// Parts of a nanosecond are rounded.
func nanoseconds(number string, unit time.Duration) (int64, error) {
	whole, fraction, exponent := cutMantissa(trimSign(number))
	places := len(whole) // how many of the digits count whole nanoseconds
	if exponent != "" {
		shift, _ := strconv.ParseInt(exponent[1:], 10, 24) // out of range, it saturates
		places += int(shift)
	}
	for ; unit%10 == 0; unit /= 10 {
		places++
	}
	digit := func(i int) int64 {
		switch {
		case i < 0 || i >= len(whole)+len(fraction):
			return 0
		case i < len(whole):
			return int64(whole[i] - '0')
		}
		return int64(fraction[i-len(whole)] - '0')
	}

	var count int64
	for i := 0; i < places && (count != 0 || i < len(whole)+len(fraction)); i++ {
		if count > (math.MaxInt64-digit(i))/10 {
			return 0, errStampRange
		}
		count = 10*count + digit(i)
	}
	if digit(places) >= 5 {
		count++
	}
	if count < 0 || count > math.MaxInt64/int64(unit) {
		return 0, errStampRange
	}
	if number[0] == '-' {
		count = -count
	}
	return count * int64(unit), nil
}

// addStamps returns a + b, unless that overflows.
func addStamps(a, b int64) (int64, error) {
	if sum := a + b; (sum > a) == (b > 0) {
		return sum, nil
	}
	return 0, errStampRange
}

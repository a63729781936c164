package bag

import (
	"errors"
	"fmt"
)

// Limits on what a bag may ask of us.
const (
	maxRecord   = 512 << 20 // bytes in one message
	maxHeld     = 1 << 30   // bytes of wanted messages in MCAP chunks whose times overlap
	maxMetadata = 16 << 20  // bytes in metadata.yaml
	maxValues   = 1_500_000 // in it
	maxKeys     = 1000      // in one of its mappings
	maxWarnings = 100
	maxTopics   = 1<<16 - 1 // in one file, as MCAP has it
	maxWindow   = 128 << 20 // zstd's history, as at its highest level

	// Compressed data may unpack to freeExpansion bytes plus maxRatio times its size.
	freeExpansion = 128 << 20
	maxRatio      = 1000
)

// errLimit marks a refusal, which unlike damage is never passed over with a warning.
var errLimit = errors.New("over a limit")

// An expansion keeps the balance of compressed bytes and what they unpacked to.
type expansion struct{ packed, unpacked int64 }

// room returns how many more bytes may be unpacked.
func (e *expansion) room() int64 { return freeExpansion + maxRatio*e.packed - e.unpacked }

// spend accounts for n unpacked bytes, and refuses a decompression bomb.
func (e *expansion) spend(n uint64) error {
	if n > uint64(e.room()) {
		return fmt.Errorf("%w: %d compressed bytes unpack to more than %d MiB plus %d times their size",
			errLimit, e.packed, freeExpansion>>20, maxRatio)
	}
	e.unpacked += int64(n)
	return nil
}

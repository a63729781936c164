package tune

import (
	"math"
	"testing"
)

// One long slip of the wheels gives a lasting error of the fixes a large gain, all of it in a few blocks.
func TestALastingErrorMustHelpAllAlong(t *testing.T) {
	for helped, wantKept := range map[int]bool{4: false, 20: false, 36: true} {
		d := new(dials)
		size := d.add(claimSpread, true)
		d.lasting = []lastingDials{{size, d.add(claimSpread, false)}}
		run := func(settings ...setting) ([]innovations, error) {
			var all innovations
			for block := range blocks {
				miss := float32(1)
				if math.IsInf(settings[0][size], 0) {
					miss = 0.9
					if block < helped {
						miss = 20
					}
				}
				all = append(all, innovation{value: miss, block: uint8(block), status: fused})
			}
			return []innovations{all}, nil
		}
		base, err := run(d.seed)
		check(t, err)
		chosen, err := (&linearised{dials: d, at: d.seed, base: base[0]}).cautious(run)
		check(t, err)
		if kept := !math.IsInf(chosen[size], 0); kept != wantKept {
			t.Errorf("an error that helps in %d of %d blocks: kept is %v", helped, blocks, kept)
		}
	}
}

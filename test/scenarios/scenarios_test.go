package scenarios

import (
	"flag"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	chosen    = flag.String("seeds", "", "the seeds to take, such as 3,10-19")
	overrides = flag.String("set", "", "drkf's parameters to override, such as noise:=auto, with spaces between them")
	writeTo   = flag.String("write", "", "a folder in which to write those scenarios, in place of the test")
	repeats   = flag.Int("repeats", 0, "how many more draws of each scenario's errors to write")
	readFrom  = flag.String("read", "", "such a folder, with ekf_node's estimates, from which to rewrite the table of its errors")
)

// allowed is the most that our error may be, as a multiple of ekf_node's.
const allowed = 1.1

// mended lists seeds that have been over what is allowed, for a cause that is gone.
const mended = "9,24,46,51,92,94,100,105,115,120,123,139,143,188,209,211,233,258,295,326,430,455,532,616,651,668,742,856,927,1448"

// stillWorse holds the seeds on which we exceed what is allowed even over their repeats, each with the ratio
// that its first draw may not grow past. docs/migration.md gives their causes.
var stillWorse = map[int]float64{
	76: 1.2, 385: 2.15, 413: 1.65, 496: 1.5, 600: 1.25, 782: 2.75, 816: 1.35, 908: 1.4, 959: 1.75,
	989: 1.25, 993: 1.2, 995: 1.35, 1017: 2.55, 1020: 17.35, 1123: 1.3, 1397: 1.2, 1655: 1.15, 1664: 1.45,
	1958: 1.65, 3049: 1.6, 3051: 1.15, 3127: 2.45, 3128: 1.95, 3136: 2, 3195: 1.4, 3230: 1.3, 3333: 1.25, 3334: 3.6,
	3455: 2.45, 3544: 1.2, 3604: 2.5, 3729: 1.15, 3743: 1.15, 3834: 2.1, 3858: 1.65, 3871: 2.4, 3887: 2.55, 3946: 2.05,
}

// chosenSeeds returns those of the flag, or else all that are mended or still worse.
func chosenSeeds(t *testing.T) []int {
	t.Helper()
	if *chosen != "" {
		return parseSeeds(t, *chosen)
	}
	return append(parseSeeds(t, mended), slices.Sorted(maps.Keys(stillWorse))...)
}

func parseSeeds(t *testing.T, text string) (seeds []int) {
	t.Helper()
	for part := range strings.SplitSeq(text, ",") {
		ends := strings.Split(part, "-")
		for seed := number(t, ends[0]); seed <= number(t, ends[len(ends)-1]); seed++ {
			seeds = append(seeds, int(seed))
		}
	}
	return seeds
}

func TestScenariosAgainstEKFNode(t *testing.T) {
	switch seeds := chosenSeeds(t); {
	case *readFrom != "":
		writeTable(t, *readFrom)
	case *writeTo != "":
		for _, seed := range seeds {
			for draw := range 1 + *repeats {
				id := trial{seed, draw}
				generate(id).write(t, id.folder(*writeTo))
			}
		}
	default:
		compare(t, seeds)
	}
}

// compare judges each scenario by its first draw. Two equally good filters differ by chance, so one that
// exceeds what is allowed is judged again by all its other draws together.
func compare(t *testing.T, seeds []int) {
	t.Helper()
	references := readTable(t)
	var positions, yaws, repeated []float64
	for _, seed := range seeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			ours, theirs := measure(t, trial{seed, 0}, references)
			ratio := ours.position / theirs.position
			positions, yaws = append(positions, ratio), append(yaws, ours.yaw/theirs.yaw)
			limit, known := stillWorse[seed]
			if known && !(ratio <= limit) {
				t.Errorf("the ratio has grown past %v", limit)
			}
			if ratio <= allowed || known && ratio <= limit && *chosen == "" {
				return
			}
			t.Logf("%.3g m, or %.3g times ekf_node's: %s", ours.position, ratio, strings.Join(generate(trial{seed, 0}).traits, "; "))
			ratio = overRepeats(t, seed, references)
			repeated = append(repeated, ratio)
			t.Logf("%.3g times over its repeats", ratio)
			if !known && !(ratio <= allowed) {
				t.Errorf("over %v times ekf_node's error, and no repeats show that to be chance", allowed)
			}
		})
	}
	logRatios(t, "position", positions)
	logRatios(t, "yaw", yaws)
	logRatios(t, "position over the repeats", repeated)
}

func measure(t *testing.T, id trial, references map[trial]reference) (ours, theirs score) {
	t.Helper()
	s, stored := generate(id), references[id]
	if stored.messages != len(s.events) {
		t.Fatalf("in draw %d ekf_node had %d messages, and the generator gives %d; measure it again", id.draw, stored.messages, len(s.events))
	}
	return s.score(s.run(t, strings.Fields(*overrides)...)), stored.score
}

// diverged is an error, in metres, that shows a filter to have run away.
const diverged = 1000

// overRepeats returns the ratio of the errors over every stored draw but the first. It is NaN where there is none.
// It leaves out a draw in which ekf_node has run away, which would hide all the others.
func overRepeats(t *testing.T, seed int, references map[trial]reference) float64 {
	t.Helper()
	var ourSum, theirSum float64
	for id := (trial{seed, 1}); references[id].messages > 0; id.draw++ {
		ours, theirs := measure(t, id, references)
		if theirs.position < diverged {
			ourSum, theirSum = math.Hypot(ourSum, ours.position), math.Hypot(theirSum, theirs.position)
		}
	}
	return ourSum / theirSum
}

func logRatios(t *testing.T, what string, ratios []float64) {
	t.Helper()
	if len(ratios) == 0 {
		return
	}
	slices.Sort(ratios)
	within, _ := slices.BinarySearch(ratios, allowed)
	better, _ := slices.BinarySearch(ratios, 1/allowed)
	t.Logf("%s: of %d scenarios, %d are within %v times ekf_node's error, and %d are better by that factor; the median ratio is %.3f and the worst %.3g",
		what, len(ratios), within, allowed, better, ratios[len(ratios)/2], ratios[len(ratios)-1])
}

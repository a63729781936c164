package tune

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// Radii lie on a ladder with four rungs to a decade, whatever the data, so that searches share their runs.
const rungsPerDecade = 4

func rungOf(theta float64) int { return int(math.Round(rungsPerDecade * math.Log10(theta))) }

func radiusAt(rung int) float64 { return round(math.Pow(10, float64(rung)/rungsPerDecade), 2) }

// gates lists the outlier rules of the search, from the strictest. Neighbours in it are neighbours there.
var gates = []gate{
	{config.OutliersHuber, 0.3}, {config.OutliersHuber, 0.5}, {config.OutliersHuber, 0.7}, {config.OutliersHuber, 1},
	{config.OutliersHuber, 1.5}, {config.OutliersHuber, 2}, mildest, {},
}

var mildest = gate{config.OutliersHuber, 3}

// rejections are tried last, and must win clearly: a filter that rejects can lose its way where the model fails.
var rejections = []gate{{config.OutliersReject, 3}, {config.OutliersReject, 4}, {config.OutliersReject, 6}}

const (
	// worthwhile is the least share of the loss that a move must save.
	worthwhile = 0.002
	// mostRounds bounds the refinement.
	mostRounds = 6
	// mostSacrifice is the largest share of the loss that is given up for a simpler candidate.
	mostSacrifice = 0.01
)

// choose sweeps each setting over its range, refines the best by small moves, and then simplifies it.
func (s *study) choose(ctx context.Context) error {
	if s.start.Auto.On {
		return s.chooseNominals(ctx)
	}
	coarse, fine := []move{s.seeds}, []move{func() []candidate { return append(s.everyNominals(s.best.candidate), s.nearRadii(process)...) }}
	for _, sensor := range s.heard {
		coarse = append(coarse,
			func() []candidate { return s.withGates(sensor, gates[1], gates[3], mildest, gate{}) },
			func() []candidate { return s.everyRadius(s.best.candidate, sensor) })
		fine = append(fine, func() []candidate { return s.nearSettings(sensor) })
	}
	coarse = append(coarse,
		func() []candidate { return s.everyRadius(s.best.candidate, process) },
		func() []candidate { return append(s.everyNominals(s.best.candidate), s.file) })
	moved, err := s.sweep(ctx, coarse)
	for round := 0; moved && round < mostRounds; round++ {
		moved, err = s.sweep(ctx, fine)
	}
	if err != nil {
		return err
	}
	s.simplify()
	for _, sensor := range s.heard {
		if err := s.settleGate(ctx, sensor); err != nil {
			return err
		}
	}
	return nil
}

// chooseNominals is the whole search under noise: auto, whose radii and outlier weights follow the data by themselves.
func (s *study) chooseNominals(ctx context.Context) error {
	_, err := s.try(ctx, s.everyNominals(s.file))
	return err
}

// move proposes candidates, given the best so far.
type move func() []candidate

// seeds returns each kind of fitted nominals with no radii, with and without a mild outlier rule.
func (s *study) seeds() []candidate {
	plain := candidate{sensors: make([]sensorSetting, len(s.file.sensors))}
	gated := plain
	for _, sensor := range s.heard {
		gated = gated.withSensor(sensor, sensorSetting{gate: mildest})
	}
	return slices.Concat(s.everyNominals(plain)[1:], s.everyNominals(gated)[1:])
}

// sweep tries each kind of move in turn, and reports whether any helped.
func (s *study) sweep(ctx context.Context, moves []move) (moved bool, err error) {
	for _, move := range moves {
		helped, err := s.try(ctx, move())
		if err != nil {
			return false, err
		}
		moved = moved || helped
	}
	return moved, nil
}

func (s *study) try(ctx context.Context, candidates []candidate) (helped bool, err error) {
	results, err := s.evaluate(ctx, slices.DeleteFunc(candidates, s.tooWide))
	if err != nil || len(results) == 0 {
		return false, err
	}
	s.seen = append(s.seen, results...)
	best := slices.MinFunc(results, s.byLoss)
	if helped = s.best.losses == nil || best.mean(s.known) < (1-worthwhile)*s.best.mean(s.known); helped {
		s.best = best
	}
	return helped, nil
}

func (s *study) tooWide(c candidate) bool {
	return slices.ContainsFunc(append([]int{process}, s.heard...), func(sensor int) bool { return s.widening(c, sensor) > widestRadius })
}

// widening returns a candidate's radius in multiples of radiusUnit, or zero if it is the file's own.
func (s *study) widening(c candidate, sensor int) float64 {
	if theta := c.radius(sensor); theta > 0 && theta != s.file.radius(sensor) {
		return theta / s.radiusUnit(c.nominals, sensor)
	}
	return 0
}

func (s *study) byLoss(a, b scored) int { return cmp.Compare(a.mean(s.known), b.mean(s.known)) }

// simplify applies the one-standard-error rule. The sacrifice is capped, since a gain that
// comes from one burst of outliers is never more than one standard error, however large.
func (s *study) simplify() {
	least := s.best.mean(s.known)
	near := slices.DeleteFunc(s.seen, func(c scored) bool {
		return !(c.mean(s.known)-least <= min(c.standardError(s.best.losses, s.known), mostSacrifice*least))
	})
	s.best = slices.MinFunc(append(near, s.best), func(a, b scored) int {
		return cmp.Or(cmp.Compare(a.complexity(), b.complexity()), s.byLoss(a, b))
	})
}

// settleGate turns to rejection if that clearly wins. It gives a sensor with no rule a mild one if that
// costs next to nothing, since the next run may have the outlier that this one lacks.
func (s *study) settleGate(ctx context.Context, sensor int) error {
	results, err := s.evaluate(ctx, s.withGates(sensor, append([]gate{mildest}, rejections...)...))
	if err != nil {
		return err
	}
	mild, rejecting, least := results[0], slices.MinFunc(results[1:], s.byLoss), s.best.mean(s.known)
	unguarded := s.best.sensors[sensor].gate == gate{} && s.start.Sensors[sensor].Outliers == config.OutliersNone
	if least-rejecting.mean(s.known) > max(2*rejecting.standardError(s.best.losses, s.known), mostSacrifice*least) {
		s.best = rejecting
	} else if unguarded && mild.mean(s.known) <= (1+mostSacrifice)*least {
		s.best = mild
	}
	return nil
}

// everyNominals returns c with the file's nominals, and then with each other kind.
func (s *study) everyNominals(c candidate) []candidate {
	var all []candidate
	for _, c.nominals = range append([]nominals{fromFile}, s.kinds...) {
		all = append(all, c)
	}
	return all
}

func (s *study) withGates(sensor int, gates ...gate) []candidate {
	var all []candidate
	for _, g := range gates {
		all = append(all, s.best.withSensor(sensor, sensorSetting{s.best.radius(sensor), g}))
	}
	return all
}

// widestRadius bounds the search, in multiples of radiusUnit. The score may go on falling a little beyond it,
// but the published covariance grows with the square of the radius.
const widestRadius = 10

// everyRadius spans the radii that matter. Those of a sensor compare with its innovations, and that of
// the process with its fitted deviation.
func (s *study) everyRadius(c candidate, sensor int) []candidate {
	all := []candidate{c.withRadius(sensor, 0)}
	if unit := s.radiusUnit(c.nominals, sensor); unit > 0 {
		const below = 4
		for rung := rungOf(unit)&^1 - below; radiusAt(rung) <= widestRadius*unit; rung += 2 {
			all = append(all, c.withRadius(sensor, radiusAt(rung)))
		}
	}
	return all
}

func (s *study) radiusUnit(kind nominals, sensor int) float64 {
	if sensor != process {
		return s.fits[fitted].innovations[sensor]
	}
	f := cmp.Or(s.fits[kind], s.fits[sparse])
	if centre, err := processBallCentre(f.config(f.entries)); err == nil && centre.Trace() > 0 {
		return math.Sqrt(centre.Trace())
	}
	return slices.Max(f.innovations) / 100 // The file has no process noise at all.
}

// nearRadii returns the best candidate with one radius at zero, and a rung up and down.
func (s *study) nearRadii(sensor int) []candidate {
	theta := s.best.radius(sensor)
	if theta == 0 {
		const smallest = 4
		all := s.everyRadius(s.best.candidate, sensor)
		return all[:min(len(all), smallest)]
	}
	return []candidate{
		s.best.withRadius(sensor, 0),
		s.best.withRadius(sensor, radiusAt(rungOf(theta)-1)), s.best.withRadius(sensor, radiusAt(rungOf(theta)+1)),
	}
}

// nearSettings adds the neighbouring gates to nearRadii. A threshold counts deviations that the radius
// has widened, so the two also move together.
func (s *study) nearSettings(sensor int) []candidate {
	near, now := s.nearRadii(sensor), s.best.sensors[sensor]
	for _, step := range []int{-1, 1} {
		if i := slices.Index(gates, now.gate) + step; i >= 0 && i < len(gates) {
			near = append(near, s.best.withSensor(sensor, sensorSetting{now.theta, gates[i]}))
			if now.theta > 0 {
				near = append(near, s.best.withSensor(sensor, sensorSetting{radiusAt(rungOf(now.theta) - step), gates[i]}))
			}
		}
	}
	return near
}

package tune

import (
	"context"

	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// study tunes on some folds, and knows nothing of the others.
type study struct {
	*tuner
	// known is the folds that fit and choose, and tested those that judge the choice.
	known, tested span
	fits          [kindsOfNominals]*fit
	// likely holds the parameters that the likelihood chose, if any.
	likely []rosparam.Parameter
	runs   map[string]*losses

	best scored
	seen []scored
}

// newStudies plans the cross-validation. Each of the last three folds is judged by what the folds before it
// choose. The first two have too little before them, and a fault there must count too, so the later folds
// choose for them. The last study knows everything, and makes the choice that is written.
func newStudies(t *tuner) []*study {
	var studies []*study
	for _, plan := range [][2]span{
		{{2, folds}, {0, 2}},
		{{0, 2}, {2, 3}},
		{{0, 3}, {3, 4}},
		{{0, 4}, {4, folds}},
		{allFolds, {}},
	} {
		studies = append(studies, &study{tuner: t, known: plan[0], tested: plan[1], runs: map[string]*losses{}})
	}
	return studies
}

// scored is a candidate with its losses.
type scored struct {
	candidate
	*losses
}

// evaluate scores candidates on the known folds, on all cores. It runs each only once.
func (s *study) evaluate(ctx context.Context, candidates []candidate) ([]scored, error) {
	results := make([]scored, len(candidates))
	var fresh []scored
	for i, c := range candidates {
		if results[i] = (scored{c, s.runs[c.key()]}); results[i].losses == nil {
			results[i].losses = new(losses)
			s.runs[c.key()], fresh = results[i].losses, append(fresh, results[i])
		}
	}
	return results, parallel.Run(ctx, len(fresh), func(i int) error {
		*fresh[i].losses = s.run(ctx, fresh[i].candidate, s.known)
		s.progress.tick()
		return nil
	})
}

// run scores a candidate on some folds. One that the parameters or the solver refuse gets no score.
func (s *study) run(ctx context.Context, c candidate, on span) losses {
	cfg, err := s.edited(s.changes(c)...)
	if err != nil {
		return losses{}
	}
	return s.tape.score(ctx, cfg, s.scorer, on, s.width)
}

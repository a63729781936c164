package tune

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// Survey is the score over the radii.
type Survey struct {
	// Score is ScoreRMSE, ScorePrediction or, where there are no profiles, ScoreLikelihood.
	Score    string    `json:"score"`
	Profiles []Profile `json:"profiles"`
	// Steps counts the stamps that were used.
	Steps int `json:"steps"`
}

// Profile is the score as one radius varies from its chosen value, and all else stays.
type Profile struct {
	Parameter string  `json:"parameter"`
	Chosen    float64 `json:"chosen"`
	Points    []Point `json:"points"`
}

// Point is the score at one radius. StandardError is that of its difference from the chosen radius's.
type Point struct {
	Radius        float64 `json:"radius"`
	Score         float64 `json:"score"`
	StandardError float64 `json:"standard_error"`
}

// SurveyRadii scores the radii round those of a file as it is, on the start of a recording.
func SurveyRadii(ctx context.Context, o Options) (*Survey, error) {
	const steps = 20_000
	t, result := newTuner(o), new(Result)
	t.studies, t.mostSteps = []*study{t.final}, steps
	if err := t.read(ctx, result); err != nil {
		return nil, err
	}
	if err := t.prepareScore(ctx, result); err != nil {
		return nil, err
	}
	var err error
	result.Profiles, err = t.final.profiles(ctx, t.file)
	return &result.Survey, err
}

func (s *study) profiles(ctx context.Context, chosen candidate) ([]Profile, error) {
	var profiles []Profile
	for _, sensor := range append([]int{process}, s.heard...) {
		results, err := s.evaluate(ctx, append([]candidate{chosen}, s.everyRadius(chosen, sensor)...))
		if err != nil {
			return nil, err
		}
		profile, base := Profile{Parameter: s.radiusKey(sensor), Chosen: chosen.radius(sensor)}, results[0].losses
		for i, c := range results {
			if mean := c.mean(allFolds); !math.IsInf(mean, 0) && (i == 0 || c.radius(sensor) != profile.Chosen) {
				doubt := rootError(c.standardError(base, allFolds), mean, base.mean(allFolds))
				profile.Points = append(profile.Points, Point{c.radius(sensor), math.Sqrt(mean), doubt})
			}
		}
		slices.SortFunc(profile.Points, func(a, b Point) int { return cmp.Compare(a.Radius, b.Radius) })
		profiles = append(profiles, profile)
	}
	return profiles, nil
}

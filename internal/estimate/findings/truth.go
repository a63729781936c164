package findings

import "fmt"

// Coverage judges the share of estimates whose 95% ellipsoid held the truth, and their mean NEES for each degree of freedom.
func (m *Monitor) Coverage(share, nees float64) []Finding {
	// Errors that last make the share of a short run scatter widely, even where the covariance is honest.
	const poor, useless, leastNEES = 0.75, 0.5, 2
	if share >= poor || nees < leastNEES {
		return nil
	}
	f := Finding{
		Kind: Overconfident, Severity: Warning,
		Message: fmt.Sprintf("the filter is overconfident: its 95%% ellipse holds the truth only %.0f%% of the time", 100*share),
	}
	m.advise(&f, "", "run drkf tune with this truth; if the truth is in another frame, give --truth-align")
	if share < useless {
		f.Severity = Error
	}
	return []Finding{f}
}

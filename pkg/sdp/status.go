package sdp

// Status tells how a solve ended.
type Status int

// The statuses of a solve. After Stalled, IterationLimit or TimeLimit, a Result
// still holds a valid gain with its true gap.
const (
	NotSolved        Status = iota // no solve has finished
	Optimal                        // the gap is within the tolerance
	Stalled                        // rounding error stopped progress short of the tolerance
	IterationLimit                 // the budget ran out
	TimeLimit                      // the time limit passed
	Canceled                       // the context ended
	PrimalInfeasible               // no point meets the constraints
	DualInfeasible                 // the dual has no feasible point
)

var statusNames = [...]string{
	"not_solved", "optimal", "stalled", "iteration_limit", "time_limit", "canceled",
	"primal_infeasible", "dual_infeasible",
}

// String returns the status in snake case, such as "primal_infeasible".
func (s Status) String() string {
	if s < 0 || int(s) >= len(statusNames) {
		return "unknown"
	}
	return statusNames[s]
}

package paramfile

import (
	"fmt"
	"slices"

	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// Rewrite returns the user's parameter file with only the given values changed or added; see [rosparam.Edit].
// The node is chosen as by [ForCommand], and messages call the file path.
//
// Changes have our own names. In an ekf_node file, the covariances go under that node's keys. A matrix that the
// user wrote in full stays so. The result is loaded as a check.
func Rewrite(path string, data []byte, node string, changes []rp.Parameter) ([]byte, error) {
	before, err := requestOf(path, data, node)
	if err != nil {
		return nil, err
	}
	edits := make([]rp.Parameter, len(changes))
	for i, change := range changes {
		edits[i] = asWritten(before.entries, change)
	}
	result, err := rp.Edit(path, data, before.node, edits)
	if err != nil {
		return nil, err
	}
	after, err := requestOf(path, result, before.node)
	if err != nil {
		return nil, err
	}
	loaded, err := after.load()
	if err != nil {
		return nil, fmt.Errorf("with the new values, %w", err)
	}
	for _, change := range changes {
		if !loaded.Set.Given(change.Name) {
			return nil, fmt.Errorf("%s: %s is not a parameter of %s", path, change.Name, before.node)
		}
	}
	return result, nil
}

func requestOf(path string, data []byte, node string) (request, error) {
	in, err := rp.Parse(path, data)
	if err != nil {
		return request{}, err
	}
	return chosenRequest(in, path, node)
}

// asWritten gives a change the name and the shape that the file has for it.
func asWritten(entries []rp.Entry, change rp.Parameter) rp.Parameter {
	find := func(name string) int {
		return slices.IndexFunc(entries, func(e rp.Entry) bool { return e.Name == name })
	}
	values := change.Value.Reals()
	if find(change.Name) < 0 && isEKF(entries) {
		for _, key := range ekfKeys {
			if key.ours == change.Name && find(key.name) >= 0 {
				change.Name = key.name
				if len(values) == 1 { // ekf_node needs a value for each state
					values = slices.Repeat(values, len(rigidStates))
					change.Value = rp.Of(values)
				}
			}
		}
	}
	if i, n := find(change.Name), len(values); i >= 0 && n > 1 && entries[i].Len() == n*n && isCovariance(entries, change.Name) {
		full := make([]float64, n*n)
		for j, variance := range values {
			full[j*n+j] = variance
		}
		change.Value = rp.Of(full)
	}
	return change
}

func isCovariance(entries []rp.Entry, name string) bool {
	spec := (&rp.Table{Specs: slices.Concat(specs, ekfSpecs(entries))}).Spec(name)
	return spec != nil && spec.Kind == rp.Covariance
}

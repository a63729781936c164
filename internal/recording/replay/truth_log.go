package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
)

// truthColumns says what the selected columns of a truth's file hold.
type truthColumns struct {
	// states has an entry for each of the leading columns. If quaternion is set, its x, y, z and w follow them.
	states     []int
	quaternion bool
	// trajectory is set for a TUM or EuRoC file. Its velocities are in the world frame.
	trajectory bool
	// guessed is set where only the number of columns suggests that.
	guessed bool
}

var (
	truthQuaternion = [][]string{
		{"orientation.x", "qx", "q_RS_x"}, {"orientation.y", "qy", "q_RS_y"}, {"orientation.z", "qz", "q_RS_z"}, {"orientation.w", "qw", "q_RS_w"},
	}
	eurocColumns = map[string]string{"x": "p_RS_R_x", "y": "p_RS_R_y", "z": "p_RS_R_z", "vx": "v_RS_R_x", "vy": "v_RS_R_y", "vz": "v_RS_R_z"}
	// A TUM trajectory has the columns: stamp, tx, ty, tz, qx, qy, qz, qw.
	tumColumns    = map[string]int{"x": 2, "y": 3, "z": 4}
	tumQuaternion = []int{5, 6, 7, 8}
)

// truthFromLog reads all that a file has of the model's states, and returns those to score unless the user chooses.
// renamed gives the user's columns for some states.
func (r *Recording) truthFromLog(ctx context.Context, t *Truth, cfg *config.Config, path string, renamed map[string]string) (scored []int, err error) {
	reader, err := r.openLog(path, cfg, "")
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }() // Nothing was written.
	choose := selectByName
	if !reader.Named() || anyIsNumber(renamed) {
		choose = selectByNumber
	}
	columns, err := choose(reader, cfg, renamed)
	if err != nil {
		return nil, err
	}
	angles := columns.angles(cfg)
	states := slices.Concat(columns.states, angles)
	if len(states) == 0 {
		return nil, fmt.Errorf("%s: the truth names no state; its columns are %s, and the states are %s; pair them as in --truth-columns %s=COLUMN",
			path, strings.Join(reader.Columns(), ", "), strings.Join(cfg.Model.States, ", "), cfg.Model.States[0])
	}
	t.name(cfg, states)
	values := make([]float64, len(states))
	for ctx.Err() == nil {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return columns.scored(cfg, angles), nil
		}
		if err != nil {
			return nil, err
		}
		if !columns.convert(values, row.Values, cfg, states) {
			return nil, fmt.Errorf("%s:%d: the last four of eight columns are no quaternion, so this is no TUM trajectory; "+
				"give the file a header, or number its columns as in --truth-columns x=2,y=3", path, row.Line)
		}
		t.add(row.Stamp, values)
	}
	return nil, ctx.Err()
}

func anyIsNumber(renamed map[string]string) bool {
	for _, column := range renamed {
		if _, err := strconv.Atoi(column); err == nil {
			return true
		}
	}
	return false
}

func selectByName(reader *csvlog.Reader, cfg *config.Config, renamed map[string]string) (c truthColumns, err error) {
	euroc := reader.Has([]string{eurocColumns["x"]})
	var wanted [][]string
	var states []int
	for state, name := range cfg.Model.States {
		column, chosen := renamed[name]
		switch {
		case chosen:
			column = csvlog.WithoutUnit(column)
		case len(renamed) > 0 && !reader.Has([]string{name}), isRenamedTo(renamed, name):
			continue
		case euroc && eurocColumns[name] != "":
			column = eurocColumns[name]
		default:
			column = name
		}
		wanted, states = append(wanted, []string{column}), append(states, state)
	}
	c.quaternion = !slices.ContainsFunc(truthQuaternion, func(names []string) bool { return !reader.Has(names) })
	c.trajectory = euroc || c.quaternion && slices.Contains(reader.Columns(), "tx")
	if c.quaternion {
		wanted = append(wanted, truthQuaternion...)
	}
	found, err := reader.SelectPresent(wanted)
	for _, i := range found {
		if i < len(states) {
			c.states = append(c.states, states[i])
		}
	}
	c.quaternion = len(found) == len(c.states)+len(truthQuaternion)
	for state, name := range cfg.Model.States {
		if column, chosen := renamed[name]; chosen && err == nil && !slices.Contains(c.states, state) {
			err = SetupError{fmt.Errorf("--truth-columns names %q, but the truth's columns are %s", column, strings.Join(reader.Columns(), ", "))}
		}
	}
	return c, err
}

// isRenamedTo reports whether the user has given a column to another state than its name says, as in x=y,y=x.
func isRenamedTo(renamed map[string]string, name string) bool {
	for _, column := range renamed {
		if strings.EqualFold(csvlog.WithoutUnit(column), name) {
			return true
		}
	}
	return false
}

func selectByNumber(reader *csvlog.Reader, cfg *config.Config, renamed map[string]string) (c truthColumns, err error) {
	tum := len(renamed) == 0 && len(reader.Columns()) == slices.Max(tumQuaternion)
	var numbers []int
	for state, name := range cfg.Model.States {
		number, given := tumColumns[name]
		if !tum {
			if _, given = renamed[name]; !given {
				continue
			}
			if number, err = strconv.Atoi(renamed[name]); err != nil {
				return c, SetupError{fmt.Errorf("--truth-columns has %s=%s; give every column by its number, or every one by a name from a header", name, renamed[name])}
			}
		}
		if given {
			numbers, c.states = append(numbers, number), append(c.states, state)
		}
	}
	if tum {
		numbers, c.quaternion, c.trajectory, c.guessed = append(numbers, tumQuaternion...), true, true, true
	}
	if numbers == nil {
		return c, nil
	}
	return c, reader.SelectNumbered(numbers)
}

// angles lists the states that come from the quaternion.
func (c *truthColumns) angles(cfg *config.Config) (states []int) {
	for _, name := range rigid.Names[rigid.Roll:rigid.Vx] {
		if state := slices.Index(cfg.Model.States, name); c.quaternion && state >= 0 && !slices.Contains(c.states, state) {
			states = append(states, state)
		}
	}
	return states
}

// scored lists the states to score. A trajectory's error is that of its position, in metres, as evo and others give it.
func (c *truthColumns) scored(cfg *config.Config, angles []int) []int {
	states := slices.DeleteFunc(slices.Clone(c.states), func(state int) bool {
		name := cfg.Model.States[state]
		return c.trajectory && (tumColumns[name] == 0 || name == "z" && cfg.Model.Planar)
	})
	if len(states) == 0 {
		return angles
	}
	return states
}

// convert turns a row into a value for each of the states. It reports false where the row shows a guess to be wrong.
func (c *truthColumns) convert(dst, row []float64, cfg *config.Config, states []int) bool {
	n := copy(dst, row[:len(c.states)])
	if !c.quaternion {
		return true
	}
	q := row[n:]
	if norm := math.Sqrt(q[0]*q[0] + q[1]*q[1] + q[2]*q[2] + q[3]*q[3]); c.guessed && math.Abs(norm-1) > 0.05 {
		return false
	}
	attitude, valid := spatial.FromQuaternion(q[0], q[1], q[2], q[3])
	var body rigid.State
	body[rigid.Roll], body[rigid.Pitch], body[rigid.Yaw] = attitude.Euler()
	derived := func(i int) (state int, is bool) {
		state = slices.Index(rigid.Names[:], cfg.Model.States[states[i]])
		return state, i >= n || c.trajectory && cfg.Model.Traits().Framed && state/3 == rigid.Vx/3
	}
	for i := range n {
		if state, is := derived(i); is {
			body[state] = dst[i]
		}
	}
	velocity := spatial.Array(attitude.Inverse().Rotate(spatial.Vec(body[rigid.Vx:])))
	copy(body[rigid.Vx:], velocity[:])
	for i := range dst {
		state, is := derived(i)
		switch {
		case is && valid:
			dst[i] = body[state]
		case is:
			dst[i] = math.NaN()
		}
	}
	return true
}

package scenarios

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/recording/bag"
)

const table = "testdata/ekf_node.csv"

func (t trial) folder(root string) string {
	return filepath.Join(root, fmt.Sprintf(folderName, t.seed, t.draw))
}

const folderName = "%04d-%02d"

func (s *scenario) write(t *testing.T, folder string) {
	t.Helper()
	check(t, os.MkdirAll(folder, 0o750))
	check(t, os.WriteFile(filepath.Join(folder, "ekf.yaml"), []byte("# "+strings.Join(s.traits, "\n# ")+"\n"+s.file()), 0o600))
	truth := []byte("stamp,x,y,z,yaw\n")
	for k := 0; k < len(s.truth); k += 10 {
		pose := s.truth[k].pose
		_, _, yaw := pose.Rotation.Euler()
		truth = fmt.Appendf(truth, "%d,%.6f,%.6f,%.6f,%.6f\n", epoch+nanos(float64(k)*step), pose.Position.X, pose.Position.Y, pose.Position.Z, yaw)
	}
	check(t, os.WriteFile(filepath.Join(folder, "truth.csv"), truth, 0o600))
	w, err := bag.Create(filepath.Join(folder, "in.db3"), bag.SQLite)
	check(t, err)
	defer w.Abort()
	for _, e := range s.events {
		check(t, w.Write(e.topic, e.received, e.message))
	}
	check(t, w.Close())
}

func readRows(t *testing.T, path string) [][]string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	reader := csv.NewReader(strings.NewReader(string(text)))
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	check(t, err)
	return rows
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(strings.Replace(text, "-nan", "nan", 1), 64)
	check(t, err)
	return v
}

func readSamples(t *testing.T, path string) (samples []sample) {
	t.Helper()
	for _, row := range readRows(t, path) {
		time, err := strconv.ParseInt(row[0], 10, 64)
		check(t, err)
		stamp, err := strconv.ParseInt(row[1], 10, 64)
		check(t, err)
		samples = append(samples, sample{time, stamp, r3.Vec{X: number(t, row[2]), Y: number(t, row[3]), Z: number(t, row[4])}, number(t, row[5])})
	}
	return samples
}

// reference is ekf_node's error in a trial, with the number of messages that it had.
type reference struct {
	score
	messages int
}

func readTable(t *testing.T) map[trial]reference {
	t.Helper()
	references := map[trial]reference{}
	for _, row := range readRows(t, table) {
		whole := func(column int) int { return int(number(t, row[column])) }
		theirs := score{number(t, row[3]), number(t, row[4])}
		if math.IsNaN(theirs.position) { // ekf_node's state became NaN.
			theirs = score{math.Inf(1), math.Inf(1)}
		}
		references[trial{whole(0), whole(1)}] = reference{theirs, whole(2)}
	}
	return references
}

// writeTable scores ekf_node's estimates in every trial's folder under root.
func writeTable(t *testing.T, root string) {
	t.Helper()
	folders, err := os.ReadDir(root)
	check(t, err)
	text := []byte("# ekf_node's root mean squared error: seed, draw, messages, position in metres, yaw in radians\n")
	for _, folder := range folders {
		var id trial
		_, err := fmt.Sscanf(folder.Name(), folderName, &id.seed, &id.draw)
		check(t, err)
		s := generate(id)
		theirs := s.score(readSamples(t, filepath.Join(id.folder(root), "ekf_node.csv")))
		text = fmt.Appendf(text, "%d,%d,%d,%.5g,%.5g\n", id.seed, id.draw, len(s.events), theirs.position, theirs.yaw)
	}
	check(t, os.WriteFile(table, text, 0o600))
}

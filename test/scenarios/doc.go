// Package scenarios compares drkf with robot_localization's ekf_node on random robots, each with one parameter file for both.
//
// A seed gives a drive, its sensors with their faults, and the file. A draw gives the sensors' noise, biases and errors
// of scale. testdata/ekf_node.csv holds ekf_node's error in each. The default test takes the seeds that have failed
// for a lasting cause. The table has seeds 0 to 1999, against which the filter was developed, and 3000 to 3999, which were held out:
//
//	go test ./test/scenarios -seeds 3000-3999 -v
//
// After a change to the generator, the stored errors must be measured again. -write DIR gives each of the seeds a folder
// with in.db3, ekf.yaml and truth.csv, and -repeats adds more draws. Run ekf_node on each, and save its estimate at 30 Hz
// there as ekf_node.csv, with no header and the columns time and stamp in nanoseconds, x, y, z and yaw.
// Then -read DIR scores those and rewrites the table.
package scenarios

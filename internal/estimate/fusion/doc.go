// Package fusion turns stamped measurements into estimates. The node, replay and tuning all
// drive this one engine, so a replay gives what the robot gave.
//
// The engine has no goroutines, clock or I/O, and knows nothing of ROS. A measurement passes through:
//
//   - the timeline (package timeline), which holds back stamps that do not fit;
//   - the history (history.go), which orders stages by stamp and replays them after a late arrival;
//   - in steady-state mode, the merging of nearby stamps (merge.go) and the choice of a scheduled gain (steady.go);
//   - one stage (stage.go): predict (package motion), observe (package sensor), gate the innovations (gate.go), and update.
//
// Everything that a stage depends on is in a checkpoint that the history can copy,
// so the order of arrival cannot change the result.
package fusion

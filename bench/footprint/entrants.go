package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// entrant is one row of the table: a program, and how it is run.
type entrant struct {
	name, program string
	env, args     []string
	// rival names the ekf_node that it is compared with.
	rival string
	// optional marks one that a build or an installation may be unable to run.
	optional bool
}

// entrants lists what can be run from the given ament prefixes.
func entrants(opts options, prefixes []string) (all []entrant) {
	ekf := find(prefixes, "lib/robot_localization/ekf_node")
	if ekf == "" {
		progress("ekf_node is left out: install robot_localization and source its ROS 2 distro")
	}
	firstRival := ""
	// The load comes over DDS, so it reaches no other RMW.
	for _, rmw := range []string{"rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"} {
		if find(prefixes, "share/ament_index/resource_index/rmw_typesupport/"+rmw) == "" {
			continue
		}
		rival, choice := "ekf_node, "+rmw, "RMW_IMPLEMENTATION="+rmw
		if firstRival == "" {
			firstRival = rival
		}
		if ekf != "" {
			all = append(all, entrant{name: rival, program: ekf, env: []string{choice}})
		}
		all = append(all, entrant{name: "drkf_node, rcl, " + rmw, program: opts.node, env: []string{choice, "DRKF_MIDDLEWARE=rcl"}, rival: rival, optional: true})
	}
	all = append(all,
		entrant{name: "drkf_node, fastdds", program: opts.node, rival: firstRival},
		entrant{name: "drkf_node, fastdds, frequency 0", program: opts.node, args: []string{"-p", "frequency:=0.0"}, rival: firstRival})
	for _, e := range all {
		if how, ours := strings.CutPrefix(e.name, "drkf_node"); ours && opts.other != "" {
			e.name, e.program = "other"+how, opts.other
			all = append(all, e)
		}
	}
	return slices.DeleteFunc(all, func(e entrant) bool { return !opts.only.MatchString(e.name) })
}

// find returns the path of a file in the first prefix that has it, or else nothing.
func find(prefixes []string, file string) string {
	for _, prefix := range prefixes {
		path := filepath.Join(prefix, file)
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

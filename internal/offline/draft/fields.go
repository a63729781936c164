package draft

import (
	"fmt"
	"maps"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/recording/bag"
)

// This file reads a type of the user's own, from the fields that the user has paired with states.

// openFields prepares to read the topics of [Options.Fields], and returns them by their names in the bag.
func openFields(reader *bag.Reader, fields map[string]map[string]string) (map[string]*topic, error) {
	topics := map[string]*topic{}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		recorded, err := reader.Topic(name)
		if err != nil {
			return nil, err
		}
		if ingest.NewInspector(recorded.Type) != nil {
			return nil, fmt.Errorf("--fields names %s, but drkf knows the fields of a %s; give it as --topic, or leave the flag out", name, recorded.Type)
		}
		var states, paths []string
		for _, state := range rigid.Names {
			if path := fields[name][state]; path != "" {
				states, paths = append(states, state), append(paths, path)
			}
		}
		t := &topic{Topic: *recorded, fields: fields[name]}
		t.Inspector, err = ingest.NewFieldInspector(name, t.Type, t.Schema, states, paths)
		if err != nil {
			return nil, err
		}
		topics[t.Name] = t
	}
	return topics, nil
}

// fields lists the path of each value that is fused.
func (s *Sensor) fields() (paths []string) {
	for _, state := range s.Measures {
		paths = append(paths, s.source.fields[state])
	}
	return paths
}

// isAltimeter reports whether the user has named a height and no other position. Such messages name the sensor's own frame.
func (s *Sensor) isAltimeter() bool {
	return s.source.fields != nil && s.has(rigid.Z) && !s.has(rigid.X) && !s.has(rigid.Y)
}

package paramfile

import (
	"errors"
	"strings"

	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// findSubstitutions looks for a $(...) that launch should have filled in. In a topic it stops the node.
// In the name of a frame it is legal, but matches no frame.
func (l *Loaded) findSubstitutions(entries []rp.Entry) {
	var others []string
	for _, e := range entries {
		v, _ := l.Set.Get(e.Name)
		hint := rp.SubstitutionHint(v.String)
		switch {
		case hint == "":
		case !strings.HasSuffix(e.Name, ".topic"):
			others = append(others, e.Say("is used as it stands, %.100q%s", v.String, hint))
		case l.unfilledTopic == "":
			l.unfilledTopic = e.Say("is %.100q, which is not a valid topic name%s", v.String, hint)
		}
	}
	if others != nil {
		l.Warnings = append(l.Warnings, others[0])
	}
}

// CheckSubstitutions refuses a topic that launch was meant to fill in. A replay of CSV logs has no need of it.
func (l *Loaded) CheckSubstitutions() error {
	if l.unfilledTopic == "" {
		return nil
	}
	return errors.New(l.unfilledTopic)
}

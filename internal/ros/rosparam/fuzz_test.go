package rosparam

import "testing"

func addFiles(f *testing.F) {
	f.Add(running)
	f.Add(fileFor("/**", "gain: 0,5", "noise: &n", "  q: [1, 0.5, # a", "    2]", "axes: !!python/tuple", "- y") + fileFor("n", "sensors: {a: *n}"))
	f.Add("\ufeffn:\r\n  ros__parameters: {gain: 'a', noise.q: (1, 2), <<: {on: y}}\r\n")
}

// Whatever is accepted can be dumped, and the dump gives the same values.
func FuzzFile(f *testing.F) {
	addFiles(f)
	f.Fuzz(func(t *testing.T, text string) {
		_ = CheckStrict("a.yaml", []byte(text)) // must not panic
		set, _, err := readText(text)
		if err != nil {
			return
		}
		var lines []string
		for _, name := range set.Names() {
			v, _ := set.Get(name)
			lines = append(lines, Of(name).YAML()+": "+v.YAML())
		}
		again := mustRead(t, fileFor("n", lines...))
		if added, changed, deleted := again.Changes(set); added != nil || changed != nil || deleted != nil {
			t.Errorf("the dump %q differs: %v %v %v", lines, added, changed, deleted)
		}
	})
}

// A rule, or a live change, gives a set or an error.
func FuzzRule(f *testing.F) {
	f.Add("n:gain:=1e-3")
	f.Add("noise.q:=(1, 2, 3)")
	f.Add("[1, 0.5, 2]")
	base, _, _ := readText(running)
	f.Fuzz(func(t *testing.T, rule string) {
		if set, _, err := testTable.Load([]Source{{Rule: rule}}, "/n"); (set == nil) == (err == nil) {
			t.Errorf("got set %v and error %v", set, err)
		}
		if set, err := base.With(Parameter{"noise.q", Of(rule)}); (set == nil) == (err == nil) {
			t.Errorf("got set %v and error %v", set, err)
		}
	})
}

// An edit that succeeds on a good file gives a good file with the new values.
func FuzzEdit(f *testing.F) {
	addFiles(f)
	changes := []Parameter{{"gain", Of(7.5)}, {"noise.q", Of([]float64{1, 2, 3})}}
	f.Fuzz(func(t *testing.T, text string) {
		edited, err := Edit("a.yaml", []byte(text), "/n", changes)
		if _, _, bad := readText(text); err != nil || bad != nil {
			return
		}
		set := mustRead(t, string(edited))
		for _, change := range changes {
			wantValue(t, set, change.Name, change.Value)
		}
	})
}

package rosparam

// Source is one --params-file or one -p. Exactly one field is set.
type Source struct {
	// File is the path of a parameter file.
	File string
	// Rule is the argument of -p: [node:]name:=value.
	Rule string
}

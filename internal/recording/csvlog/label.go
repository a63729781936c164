package csvlog

// SelectLabel chooses a column of names, such as an anchor's, for Row.Label. It goes by the given names, best first.
func (r *Reader) SelectLabel(names []string) error {
	matches, _, err := r.findAll([][]string{names})
	if err != nil {
		return err
	}
	if len(matches) == 0 {
		return r.errorf("no column for %s; the columns are %s", names[0], listColumns(r.table.columns))
	}
	r.label = matches[0].column
	return nil
}

func (r *Reader) labelCell() string {
	if r.label == nil || r.label.index >= len(r.cells) {
		return ""
	}
	return r.cells[r.label.index]
}

package paramfile

// FromText is [ForCommand] for a file that is yet to be written. Messages call it name.
func FromText(name string, data []byte) (*Loaded, error) {
	q, err := requestOf(name, data, "")
	if err != nil {
		return nil, err
	}
	return q.load()
}

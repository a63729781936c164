package bag

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// applyJournal deals with a write-ahead log or rollback journal that the recorder left beside the file.
// SQLite applies one only by writing, so it gets a copy of both.
func (f *sqliteFile) applyJournal() error {
	for _, suffix := range []string{"-wal", "-journal"} {
		if fileSize(f.path+suffix) == 0 {
			continue
		}
		copied, err := f.catalog.scratchPath()
		if err != nil {
			return err
		}
		if err := errors.Join(copyFile(copied, f.path), copyFile(copied+suffix, f.path+suffix)); err != nil {
			return fmt.Errorf("applying its %s file needs room in the temporary folder (set TMPDIR): %w", suffix, err)
		}
		db, err := openDatabase(copied, "")
		if err != nil {
			return err
		}
		_, err = db.Exec("PRAGMA journal_mode = DELETE")
		if err = errors.Join(err, db.Close()); err != nil && !isDamage(err) { // damage is met again, and salvaged
			return err
		}
		f.catalog.warnf("%s: the recording was not closed; reading it together with its %s file", f.name, suffix)
		f.path = copied
		break
	}
	return nil
}

func copyFile(to, from string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer closeInput(in)
	out, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}

// salvage replaces the file, for reading, by a new database of all the whole rows on its pages.
//
// SQLite reaches rows through trees whose inner pages may lie anywhere in the file, so once the end is lost it
// cannot find even rows that are intact. rosbag2's tables are few, and told apart by the types of their columns.
func (f *sqliteFile) salvage(damage error) error {
	path, err := f.catalog.scratchPath()
	if err != nil {
		return err
	}
	out, err := createSQLite(path)
	if err != nil {
		return err
	}
	defer out.abort()
	if err := eachLeafRow(f.path, out.restore); err != nil {
		return err
	}
	if err := out.finish(); err != nil {
		return err
	}
	f.catalog.warnf("%s: the recording was cut off or is damaged (%v); reading the whole messages in it", f.name, damage)
	f.path, f.salvaged = path, true
	return nil
}

// restore puts a salvaged row into the table that its columns fit. The first is the row's id, which is stored as NULL.
func (w *sqliteWriter) restore(id int64, columns []any) error {
	if len(columns) < 4 || columns[0] != nil {
		return nil
	}
	topicID, hasTopic := columns[1].(int64)
	time, hasTime := columns[2].(int64)
	if data, hasData := columns[3].([]byte); hasTopic && hasTime && hasData {
		return w.insertMessage(id, topicID, time, data)
	}
	var text [3]string
	for i := range text {
		var isText bool
		if text[i], isText = columns[i+1].(string); !isText {
			return nil
		}
	}
	switch {
	case text[1] == encodingSchema:
		return w.insertDefinition(Topic{Type: text[0], Schema: text[2]}, "")
	case strings.Contains(text[1], "/"):
		return w.insertTopic(id, Topic{Name: text[0], Type: text[1], Encoding: text[2]}, "")
	}
	return nil
}

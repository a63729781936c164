package bag

import (
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// A sqliteFile is an indexed sqlite3 file. It is open only while its messages are being read.
type sqliteFile struct {
	catalog    *catalog
	name, path string // as the user knows it, and where its content is
	salvaged   bool
	start      int64
	topics     map[int64]*Topic // by id
}

func openSQLite(c *catalog, name, path string) (storage, error) {
	f := &sqliteFile{catalog: c, name: name, path: path}
	if err := f.applyJournal(); err != nil {
		return nil, err
	}
	err := f.index()
	if isDamage(err) {
		if err = f.salvage(err); err == nil {
			err = f.index()
		}
	}
	if err != nil {
		return nil, err
	}
	for _, id := range slices.Sorted(maps.Keys(f.topics)) {
		f.topics[id] = c.addTopic(*f.topics[id])
	}
	return f, nil
}

// index reads the topics and counts their messages, which also brings most damage to light.
func (f *sqliteFile) index() error {
	if err := checkLength(f.path); err != nil {
		return err
	}
	db, err := openDatabase(f.path, readOnly)
	if err != nil {
		return err
	}
	defer closeInput(db)
	// Only stored tables count: a view could compute rows without end.
	var name string
	tables := map[string]bool{}
	err = eachRow(db, "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0",
		func() { tables[name] = true }, &name)
	if err != nil {
		return err
	}
	if !tables["topics"] || !tables["messages"] {
		if len(tables) == 0 {
			return errNothingWritten
		}
		return errors.New("not a rosbag2 file: the database lacks the tables topics and messages")
	}
	if err := refuseComputedColumns(db); err != nil {
		return err
	}
	if err := f.readTopics(db, tables["message_definitions"]); err != nil {
		return err
	}
	return f.countMessages(db)
}

// refuseComputedColumns keeps a few bytes of SQL from unpacking to gigabytes in each row that we read.
func refuseComputedColumns(db *sql.DB) error {
	var computed string
	err := eachRow(db, `SELECT t.column1 || '.' || c.name FROM (VALUES ('topics'), ('messages'), ('message_definitions')) t,
		pragma_table_xinfo(t.column1) c WHERE c.hidden != 0 LIMIT 1`, func() {}, &computed)
	if computed != "" {
		return fmt.Errorf("not a rosbag2 file: the column %.80q is computed, not stored", computed)
	}
	return err
}

func (f *sqliteFile) readTopics(db *sql.DB, hasDefinitions bool) error {
	var (
		id      int64
		t       Topic
		schemas = map[string]string{}
	)
	if hasDefinitions {
		query := "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = '" + encodingSchema + "'"
		if err := eachRow(db, query, func() { schemas[t.Type] = t.Schema }, &t.Type, &t.Schema); err != nil {
			return err
		}
	}
	f.topics = map[int64]*Topic{}
	query := fmt.Sprint("SELECT id, name, type, serialization_format FROM topics LIMIT ", maxTopics+1)
	err := eachRow(db, query, func() {
		f.topics[id] = &Topic{Name: t.Name, Type: t.Type, Encoding: t.Encoding, Schema: schemas[t.Type]}
	}, &id, &t.Name, &t.Type, &t.Encoding)
	if len(f.topics) > maxTopics {
		return fmt.Errorf("%w: it has more than %d topics", errLimit, maxTopics)
	}
	return err
}

func (f *sqliteFile) countMessages(db *sql.DB) error {
	var id, count, start, total, orphans int64
	f.start = math.MaxInt64
	err := eachRow(db, "SELECT topic_id, count(*), min(timestamp) FROM messages NOT INDEXED GROUP BY topic_id", func() {
		f.start, total = min(f.start, start), total+count
		if topic := f.topics[id]; topic != nil {
			topic.Count = count
		} else {
			orphans += count
		}
	}, &id, &count, &start)
	if err != nil {
		return err
	}
	// This count comes from the index on time, which a power loss can leave behind its table.
	if err := db.QueryRow("SELECT count(*) FROM messages").Scan(&count); err != nil {
		return err
	}
	if count != total {
		return fmt.Errorf("%w: %d messages, of which %d are indexed", errTorn, total, count)
	}
	if orphans > 0 {
		f.catalog.warnf("%s: %d messages are left out, as the file does not say what their topic is", f.name, orphans)
	}
	return nil
}

func (f *sqliteFile) runs(p *pass) []run {
	var ids []string
	for id, topic := range f.topics {
		if p.wanted[topic] {
			ids = append(ids, fmt.Sprint(id))
		}
	}
	if len(ids) == 0 {
		return nil
	}
	// The + keeps SQLite on the index of time, so that it need not sort.
	query := "SELECT id, topic_id, timestamp, length(data), CASE WHEN length(data) <= ?1 THEN data END FROM messages " +
		"WHERE +topic_id IN (" + strings.Join(ids, ",") + ") AND (timestamp, id) > (?2, ?3) ORDER BY timestamp, id"
	return []run{{f.start, func() (cursor, error) {
		return &sqliteCursor{file: f, query: query, last: position{math.MinInt64, math.MinInt64}}, nil
	}}}
}

// A position is a message's place in the order of reading.
type position struct{ time, id int64 }

type sqliteCursor struct {
	file  *sqliteFile
	query string
	db    *sql.DB
	rows  *sql.Rows
	last  position

	// The row being scanned.
	row     position
	topicID int64
	data    sql.RawBytes
}

// next goes on in a salvaged copy if it meets damage that opening did not: that in the bytes of large messages.
func (c *sqliteCursor) next() (Message, bool, error) {
	ok, err := c.step()
	if isDamage(err) && !c.file.salvaged {
		c.close()
		if err = c.file.salvage(err); err == nil {
			ok, err = c.step()
		}
	}
	if err != nil {
		return Message{}, false, fmt.Errorf("%s: %w", c.file.name, err)
	}
	c.last = c.row
	return Message{c.file.topics[c.topicID], c.row.time, c.data}, ok, nil
}

func (c *sqliteCursor) step() (ok bool, err error) {
	if c.db == nil {
		if c.db, err = openDatabase(c.file.path, readOnly); err != nil {
			return false, err
		}
		if c.rows, err = c.db.Query(c.query, maxRecord, c.last.time, c.last.id); err != nil {
			return false, err
		}
	}
	if !c.rows.Next() {
		return false, c.rows.Err()
	}
	var size uint64
	if err := c.rows.Scan(&c.row.id, &c.topicID, &c.row.time, &size, &c.data); err != nil {
		return false, err
	}
	return true, checkRecordSize(size)
}

func (c *sqliteCursor) close() {
	if c.rows != nil {
		closeInput(c.rows)
	}
	if c.db != nil {
		closeInput(c.db)
	}
	c.db, c.rows = nil, nil
}

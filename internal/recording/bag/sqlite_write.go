package bag

import (
	"database/sql"
	"errors"
)

// sqliteTables is version 4 of rosbag2's schema. Older distros ignore what it adds: definitions and hashes.
const sqliteTables = `
CREATE TABLE schema (schema_version INTEGER PRIMARY KEY, ros_distro TEXT NOT NULL);
INSERT INTO schema VALUES (4, '');
CREATE TABLE metadata (id INTEGER PRIMARY KEY, metadata_version INTEGER NOT NULL, metadata TEXT NOT NULL);
CREATE TABLE topics (id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
	serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL, type_description_hash TEXT NOT NULL);
CREATE TABLE message_definitions (id INTEGER PRIMARY KEY, topic_type TEXT NOT NULL UNIQUE, encoding TEXT NOT NULL,
	encoded_message_definition TEXT NOT NULL, type_description_hash TEXT NOT NULL);
CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL, timestamp INTEGER NOT NULL,
	data BLOB NOT NULL);
CREATE INDEX timestamp_idx ON messages (timestamp ASC);`

// A sqliteWriter fills a new sqlite3 file in one transaction. Rows with an id already taken are ignored, since
// salvaging can meet stale copies.
type sqliteWriter struct {
	db      *sql.DB
	tx      *sql.Tx
	message *sql.Stmt
	written int64
}

func createSQLite(path string) (*sqliteWriter, error) {
	db, err := openDatabase(path, unjournaled)
	if err != nil {
		return nil, err
	}
	w := &sqliteWriter{db: db}
	if err := w.begin(); err != nil {
		w.abort()
		return nil, err
	}
	return w, nil
}

func (w *sqliteWriter) begin() (err error) {
	if _, err = w.db.Exec(sqliteTables); err != nil {
		return err
	}
	if w.tx, err = w.db.Begin(); err != nil {
		return err
	}
	w.message, err = w.tx.Prepare("INSERT OR IGNORE INTO messages VALUES (?, ?, ?, coalesce(?, x''))")
	return err
}

func (w *sqliteWriter) addTopic(t *writtenTopic) error {
	return errors.Join(w.insertTopic(int64(t.id), t.Topic, t.hash), w.insertDefinition(t.Topic, t.hash))
}

func (w *sqliteWriter) addMessage(t *writtenTopic, time int64, data []byte) error {
	w.written++
	return w.insertMessage(w.written, int64(t.id), time, data)
}

func (w *sqliteWriter) insertTopic(id int64, t Topic, hash string) error {
	_, err := w.tx.Exec("INSERT OR IGNORE INTO topics VALUES (?, ?, ?, ?, '', ?)", id, t.Name, t.Type, t.Encoding, hash)
	return err
}

func (w *sqliteWriter) insertDefinition(t Topic, hash string) error {
	_, err := w.tx.Exec("INSERT OR IGNORE INTO message_definitions VALUES (NULL, ?, ?, ?, ?)",
		t.Type, encodingSchema, t.Schema, hash)
	return err
}

func (w *sqliteWriter) insertMessage(id, topicID, time int64, data []byte) error {
	_, err := w.message.Exec(id, topicID, time, data)
	return err
}

func (w *sqliteWriter) finish() error { return errors.Join(w.tx.Commit(), w.db.Close()) }

// abort does nothing after finish.
func (w *sqliteWriter) abort() {
	if w.tx != nil {
		_ = w.tx.Rollback()
	}
	_ = w.db.Close()
}

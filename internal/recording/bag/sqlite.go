package bag

import (
	"database/sql"
	"errors"
	"net/url"
	"path/filepath"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	sqliteMagic      = "SQLite format 3\x00"
	sqliteHeaderSize = 100

	// readOnly keeps SQLite from locking the file or making any beside it, even in WAL mode.
	readOnly = "mode=ro&immutable=1&_pragma=trusted_schema(0)"
	// unjournaled is for a file that is thrown away unless it is finished.
	unjournaled = "_pragma=journal_mode(off)&_pragma=synchronous(off)"
)

// openDatabase opens a SQLite file by a URI, in which ?, # and % must be escaped.
func openDatabase(path, options string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	uri := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: options}
	return sql.Open("sqlite", uri.String())
}

// errTorn marks damage that SQLite itself does not notice.
var errTorn = errors.New("its parts do not agree")

// isDamage reports whether err comes from a malformed database.
func isDamage(err error) bool {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		const primaryCode = 0xff
		return e.Code()&primaryCode == sqlite3.SQLITE_CORRUPT || e.Code()&primaryCode == sqlite3.SQLITE_NOTADB
	}
	return errors.Is(err, errTorn)
}

// eachRow runs a query, and calls visit after scanning each row into dest.
func eachRow(db *sql.DB, query string, visit func(), dest ...any) error {
	rows, err := db.Query(query)
	if err != nil {
		return err
	}
	defer closeInput(rows)
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return err
		}
		visit()
	}
	return rows.Err()
}

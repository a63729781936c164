package bag

import (
	"bytes"
	"os"
	"path/filepath"
)

// journalSuffixes end the names of the files that SQLite keeps beside an open database.
var journalSuffixes = []string{"-wal", "-journal", "-shm"}

// Files lists the paths whose content decides what Open reads from path. Some may not exist.
// It opens none of them, so it serves for a damaged bag too.
func Files(path string) []string {
	files := []string{path}
	dir := path
	if filepath.Base(path) == metadataName || hasMetadata(path) {
		dir = filepath.Dir(path)
	}
	if entries, err := os.ReadDir(dir); err == nil {
		files = append(files, filepath.Join(dir, metadataName))
		for _, entry := range entries {
			if _, ok := formatOf(plainName(entry.Name())); ok {
				files = append(files, filepath.Join(dir, entry.Name()))
			}
		}
	}
	for _, file := range files {
		for _, suffix := range journalSuffixes {
			files = append(files, file+suffix)
		}
	}
	return files
}

// IsPart reports whether the file at path belongs to any recording: it is a bag's storage or its metadata.
func IsPart(path string) bool {
	head, err := readHead(path)
	if err != nil {
		return false
	}
	for _, magic := range []string{mcapMagic, sqliteMagic, ros1Magic} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return true
		}
	}
	_, named := formatOf(plainName(path))
	return named && bytes.HasPrefix(head, zstdMagic) || hasMetadata(path)
}

// hasMetadata reports whether path is a regular file that holds a bag's metadata.
func hasMetadata(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || filepath.Ext(path) != filepath.Ext(metadataName) {
		return false
	}
	_, err = readMetadata(path)
	return err == nil
}

// WouldJoin reports whether a new file at path would be read as part of the bag in the folder dir.
// That happens where no metadata lists the bag's files.
func WouldJoin(path, dir string) bool {
	_, named := formatOf(plainName(path))
	parent, err := os.Stat(filepath.Dir(path))
	folder, folderErr := os.Stat(dir)
	return named && err == nil && folderErr == nil && os.SameFile(parent, folder) && !hasMetadata(filepath.Join(dir, metadataName))
}

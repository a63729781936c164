package bag

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const zstdSuffix = ".zstd"

// locate returns the storage files of the bag at path, and its metadata if it has any that can be used.
func (c *catalog) locate(path string) ([]string, *metadata, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	dir, metaPath := path, filepath.Join(path, metadataName)
	if !info.IsDir() {
		if filepath.Ext(path) != filepath.Ext(metadataName) {
			return []string{path}, nil, nil
		}
		dir, metaPath = filepath.Dir(path), path
	}
	present, err := storageFiles(dir)
	if err != nil {
		return nil, nil, err
	}
	meta, metaErr := readMetadata(metaPath)
	if metaErr == nil {
		if listed := c.listedFiles(dir, meta, present); len(listed) > 0 {
			return listed, meta, nil
		}
	}
	switch {
	case metaErr != nil && filepath.Base(metaPath) != metadataName:
		return nil, nil, metaErr // some other YAML file, given by mistake
	case len(present) == 0:
		if old := ros1Files(dir); old != nil {
			return nil, nil, fmt.Errorf("%s holds a ROS 1 bag; %s", dir, ros1Advice(old...))
		}
		return nil, nil, fmt.Errorf("%s is not a bag: the folder holds no .db3 or .mcap file", dir)
	case errors.Is(metaErr, fs.ErrNotExist):
		c.warnf("%s has no %s, as when a recording is cut off; reading every .db3 and .mcap file in it", dir, metadataName)
	case metaErr != nil:
		c.warnf("%v; reading every .db3 and .mcap file beside it", metaErr)
	}
	return present, meta, nil
}

// storageFiles lists the storage files in dir, in the order of their numbers.
// Where a file is there both plain and compressed, the compression may not have finished, so the plain one counts.
func storageFiles(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var paths []string
	seen := map[string]bool{}
	for _, entry := range entries { // sorted, so plain comes first
		name := plainName(entry.Name())
		if _, ok := formatOf(name); ok && !entry.IsDir() && !seen[name] && name[0] != '.' {
			seen[name] = true
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(len(plainName(a)), len(plainName(b))) })
	return paths, nil
}

// plainName returns a file's name without folders, which old metadata puts in front, or a .zstd ending.
func plainName(path string) string {
	return strings.TrimSuffix(path[strings.LastIndexAny(path, `/\`)+1:], zstdSuffix)
}

// listedFiles returns the files of dir that meta lists, and warns where the list and the folder differ.
// If they share nothing, the files have been renamed, and it returns none.
func (c *catalog) listedFiles(dir string, meta *metadata, present []string) (paths []string) {
	unlisted := map[string]string{}
	for _, path := range present {
		unlisted[plainName(path)] = path
	}
	var missing, left []string
	for _, entry := range meta.RelativeFilePaths {
		name := plainName(entry)
		path, ok := unlisted[name]
		if !ok {
			missing = append(missing, name)
			continue
		}
		// ros2 bag play unpacks a file beside itself, and may have been stopped halfway.
		if packed := path + zstdSuffix; strings.HasSuffix(entry, zstdSuffix) && fileSize(packed) > 0 {
			path = packed
		}
		paths = append(paths, path)
		delete(unlisted, name)
	}
	if len(missing) > 0 {
		c.warnf("%s lacks files that its %s lists: %s", dir, metadataName, strings.Join(missing, ", "))
	}
	for _, path := range present {
		if unlisted[plainName(path)] != "" {
			left = append(left, filepath.Base(path))
		}
	}
	if len(left) > 0 && len(paths) > 0 {
		c.warnf("%s holds files that are not read, as its %s does not list them: %s", dir, metadataName, strings.Join(left, ", "))
	}
	return paths
}

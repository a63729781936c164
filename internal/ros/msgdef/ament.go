package msgdef

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

// readInstalled reads the file of an interface from the first prefix in AMENT_PREFIX_PATH that has it.
func readInstalled(name string) (definition, error) {
	parts := strings.Split(name, "/")
	pkg, kind := parts[0], parts[1]
	for _, prefix := range filepath.SplitList(os.Getenv("AMENT_PREFIX_PATH")) {
		if prefix == "" {
			continue
		}
		path := filepath.Join(prefix, "share", name+"."+kind)
		content, err := textfile.Read(path, maxText)
		if !errors.Is(err, fs.ErrNotExist) {
			return definition{text: string(content), origin: path, installed: true}, err
		}
	}
	return definition{}, fmt.Errorf("no definition of %s: no prefix in AMENT_PREFIX_PATH has share/%s.%s; "+
		"check the name, or source the workspace that installs %s", name, name, kind, pkg)
}

// InstalledFiles lists every definition that Find could read.
func InstalledFiles() []string {
	var paths []string
	for _, prefix := range filepath.SplitList(os.Getenv("AMENT_PREFIX_PATH")) {
		share := filepath.Join(prefix, "share")
		for _, kind := range []string{"msg", "srv"} {
			names, _ := fs.Glob(os.DirFS(share), "*/"+kind+"/*."+kind) // The pattern is well formed.
			for _, name := range names {
				paths = append(paths, filepath.Join(share, name))
			}
		}
	}
	return paths
}

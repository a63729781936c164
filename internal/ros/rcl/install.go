package rcl

import (
	"debug/elf"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// testedVersion is Jazzy's rcl. A distro keeps the first two numbers, and its ABI, for life.
const testedVersion = "9.2"

// checkedVersion is the rcl whose headers agreed with abi.h when this program was built. The linker sets it.
var checkedVersion string

// ErrNotSourced says that no ROS 2 distro is in the environment.
var ErrNotSourced = errors.New("no ROS 2 distro is sourced")

// Install is a ROS 2 installation that this program can run on.
type Install struct {
	prefixes []string
	library  string
	version  string
}

// Find locates rcl in the prefixes of AMENT_PREFIX_PATH. It loads nothing, since a library that does not suit
// this program could crash it. rmw is the value of RMW_IMPLEMENTATION. An error says how to mend the cause.
func Find(amentPrefixPath, rmw string) (*Install, error) {
	in := &Install{prefixes: slices.DeleteFunc(filepath.SplitList(amentPrefixPath), func(p string) bool { return p == "" })}
	in.library = in.find("lib/librcl.so")
	if in.library == "" {
		return nil, ErrNotSourced
	}
	if err := in.checkVersion(); err != nil {
		return nil, err
	}
	if rmw != "" && in.find("lib/lib"+rmw+".so") == "" {
		return nil, fmt.Errorf("RMW_IMPLEMENTATION is %s, which is not installed; install it, or source the workspace that has it", rmw)
	}
	// With no choice made, rcl takes rmw_fastrtps_cpp where it is installed.
	if rmw == "" {
		rmw = "rmw_fastrtps_cpp"
	}
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		return nil, fmt.Errorf("the libraries in use cannot be listed (%w); mount /proc", err)
	}
	if err := in.checkLibraries(rmw, string(maps)); err != nil {
		return nil, err
	}
	return in, nil
}

// find returns the path of a file in the first prefix that has it, or else nothing.
func (in *Install) find(file string) string {
	for _, prefix := range in.prefixes {
		path := filepath.Join(prefix, file)
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

func (in *Install) checkVersion() error {
	var manifest struct {
		Version string `xml:"version"`
	}
	text, err := os.ReadFile(filepath.Join(filepath.Dir(in.library), "../share/rcl/package.xml"))
	if err == nil {
		err = xml.Unmarshal(text, &manifest)
	}
	if err != nil {
		return fmt.Errorf("the version of %s is unknown (%w); reinstall rcl", in.library, err)
	}
	in.version = strings.TrimSpace(manifest.Version)
	first, _, _ := strings.Cut(in.version, ".")
	major, _ := strconv.Atoi(first) // Anything but a number counts as old.
	switch {
	case strconv.IntSize < 64:
		return errors.New("rcl is used only on 64-bit systems")
	case series(in.version) == testedVersion || checkedVersion != "" && series(in.version) == series(checkedVersion):
		return nil
	case major < 9:
		return fmt.Errorf("rcl %s is older than Jazzy's; use Jazzy or a later distro", in.version)
	default:
		return fmt.Errorf("this program was not checked against rcl %s; build it with make or colcon while this distro is sourced", in.version)
	}
}

// series returns a version without its last number.
func series(version string) string { return strings.TrimSuffix(version, filepath.Ext(version)) }

func isFastLibrary(file string) bool {
	name, _, _ := strings.Cut(file, ".so")
	return name == "libfastrtps" || name == "libfastdds" || name == "libfastcdr"
}

// checkLibraries refuses an RMW that needs another version of Fast DDS or Fast CDR than a process has loaded, going by
// its maps file. The two versions have the same symbols, and the RMW would be bound to the wrong ones.
func (in *Install) checkLibraries(rmw, maps string) error {
	var paths, ours []string
	for line := range strings.Lines(maps) {
		if _, path, _ := strings.Cut(strings.TrimSpace(line), " /"); isFastLibrary(filepath.Base(path)) && !slices.Contains(paths, path) {
			paths, ours = append(paths, path), append(ours, dynamicNames("/"+path, elf.DT_SONAME)...)
		}
	}
	slices.Sort(ours)
	for _, theirs := range dynamicNames(in.find("lib/lib"+rmw+".so"), elf.DT_NEEDED) {
		if isFastLibrary(theirs) && len(ours) > 0 && !slices.Contains(ours, theirs) {
			return fmt.Errorf("%s needs %s, which cannot be loaded beside this program's %s; build drkf while this distro is sourced",
				rmw, theirs, strings.Join(ours, " and "))
		}
	}
	return nil
}

// dynamicNames reads a library's dynamic section. A file that cannot be read has no names, and is left for the loader to refuse.
func dynamicNames(path string, tag elf.DynTag) []string {
	file, err := elf.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }() // It was only read.
	names, _ := file.DynString(tag)
	return names
}

// Lacks returns an error that names those of the interface packages whose type support is not installed, or nil.
func (in *Install) Lacks(packages []string) error {
	var missing, remedies []string
	for _, pkg := range packages {
		if in.find(typeSupportLibrary(pkg)) == "" && !slices.Contains(missing, pkg) {
			missing, remedies = append(missing, pkg), append(remedies, remedy(pkg))
		}
	}
	if len(missing) == 0 {
		return nil
	}
	return fmt.Errorf("there is no type support for %s; %s", strings.Join(missing, " or "), strings.Join(remedies, ", and "))
}

func typeSupportLibrary(pkg string) string { return "lib/lib" + pkg + "__rosidl_typesupport_c.so" }

func remedy(pkg string) string {
	if pkg == "drkf" {
		return "build drkf with colcon and source that workspace"
	}
	return "install " + pkg
}

package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

var (
	tree = os.DirFS(testenv.Path("."))

	fenced      = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	inlineCode  = regexp.MustCompile("`([^`\n]+)`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.+)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func glob(t *testing.T, patterns ...string) (names []string) {
	t.Helper()
	for _, pattern := range patterns {
		matches, err := fs.Glob(tree, pattern)
		if err != nil || matches == nil {
			t.Fatalf("no file matches %s (%v)", pattern, err)
		}
		names = append(names, matches...)
	}
	return names
}

// prose returns a page without its blocks of code.
func prose(t *testing.T, page string) string {
	t.Helper()
	data, err := fs.ReadFile(tree, page)
	if err != nil {
		t.Fatal(err)
	}
	return fenced.ReplaceAllString(string(data), "")
}

// captures returns the first group of each match.
func captures(pattern *regexp.Regexp, text string) (groups []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return groups
}

// anchors returns the names that GitHub gives a page's headings.
func anchors(t *testing.T, page string) []string {
	t.Helper()
	names := captures(heading, prose(t, page))
	for i, title := range names {
		names[i] = strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title), ""), " ", "-")
	}
	return names
}

func TestLinksLeadToFilesAndHeadings(t *testing.T) {
	for _, page := range glob(t, "README.md", "docs/*.md") {
		for _, target := range captures(link, inlineCode.ReplaceAllString(prose(t, page), "")) {
			if strings.Contains(target, "://") {
				continue
			}
			rel, anchor, _ := strings.Cut(target, "#")
			file := page
			if rel != "" {
				file = path.Join(path.Dir(page), rel)
			}
			if _, err := fs.Stat(tree, file); err != nil {
				t.Errorf("%s links to %s: %v", page, target, err)
			} else if anchor != "" && !slices.Contains(anchors(t, file), anchor) {
				t.Errorf("%s links to %s, but that page's headings are %q", page, target, anchors(t, file))
			}
		}
	}
}

func TestReadmeLinksToEveryPage(t *testing.T) {
	targets := captures(link, prose(t, "README.md"))
	for _, page := range glob(t, "docs/*.md") {
		if !slices.Contains(targets, page) {
			t.Errorf("README.md has no link to %s", page)
		}
	}
}

// The table may leave out a package's leading "internal/".
func TestArchitectureListsThePackages(t *testing.T) {
	_, rest, _ := strings.Cut(prose(t, "docs/architecture.md"), "\n## Packages\n")
	section, _, _ := strings.Cut(rest, "\n## ")
	listed := map[string]bool{}
	for _, cell := range captures(regexp.MustCompile(`(?m)^\|[^|]*\|([^|]*)\|`), section) {
		for _, name := range captures(inlineCode, cell) {
			if _, err := fs.Stat(tree, name); err != nil {
				name = "internal/" + name
			}
			if _, err := fs.Stat(tree, name); err != nil {
				t.Errorf("docs/architecture.md lists a package that is gone: %v", err)
			}
			listed[name] = true
		}
	}
	for _, file := range glob(t, "bench/*.go", "msgs/*.go", "pkg/*/*.go", "pkg/*/*/*/*.go", "internal/*/*.go", "internal/*/*/*.go", "internal/*/*/*/*.go", "test/*/*.go") {
		if dir := path.Dir(file); !listed[dir] && path.Base(dir) != "testdata" {
			t.Errorf("docs/architecture.md does not list %s", dir)
			listed[dir] = true
		}
	}
}

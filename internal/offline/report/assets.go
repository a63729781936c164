package report

import (
	"crypto/sha256"
	_ "embed" // for the page's parts
	"encoding/base64"
	"html/template"
	"regexp"
	"strings"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string

	//go:embed uplot/uPlot.iife.min.js
	libraryScript string
	//go:embed uplot/uPlot.min.css
	libraryStyle string
	//go:embed uplot/LICENSE
	libraryLicence string
)

// assets is the part of a page that is the same for every run. None of it comes from the user.
type assets struct {
	Style  template.CSS
	Script template.JS
	// ScriptHash is for the page's security policy, which lets that script run and no other.
	ScriptHash                     string
	LibraryVersion, LibraryLicence string
}

func newAssets() assets {
	// The library's first line is a comment with its address and version. The footer credits it instead.
	banner, library, _ := strings.Cut(libraryScript, "\n")
	// A browser reads every line end as \n, and hashes the script as it has read it.
	script := strings.ReplaceAll(library+"\n"+pageScript, "\r\n", "\n")
	hash := sha256.Sum256([]byte(script))
	return assets{
		Style: template.CSS(libraryStyle + "\n" + pageStyle), Script: template.JS(script), ScriptHash: base64.StdEncoding.EncodeToString(hash[:]),
		LibraryVersion: regexp.MustCompile(`\d+(\.\d+)+`).FindString(banner), LibraryLicence: libraryLicence,
	}
}

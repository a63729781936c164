// Package docs tests that the README and the manual point to things that exist.
package docs

// Package release checks that files stored with a release still open whole, and give what they gave.
//
// Each folder of testdata holds one release's config/*.yaml, a file that its drkf tune wrote, for some of them
// the summary of its drkf replay --json, and bags that its drkf replay wrote. Nothing in those folders is ever edited.
package release

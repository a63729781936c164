// Package ipm solves block-diagonal semidefinite programs by a primal-dual interior-point method,
// and reads and writes them in SDPA's sparse format.
//
// The names follow SDPA. For symmetric F₀ … Fₘ with one block structure,
//
//	primal:  minimise cᵀx   subject to X = Σ xᵢFᵢ − F₀ ⪰ 0
//	dual:    maximise F₀•Y  subject to Fᵢ•Y = cᵢ and Y ⪰ 0
package ipm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Limits on a problem's size. A solve near them takes some gigabytes.
const (
	// MaxVariables bounds m. The Schur complement holds m² numbers.
	MaxVariables = 10_000
	// MaxCells bounds the numbers in one block-diagonal matrix: n² for a dense block, n for a diagonal one.
	MaxCells = 16_000_000
	// MaxBlocks bounds the number of blocks.
	MaxBlocks = 1_000_000
	// MaxEntries bounds the entries of F₀ … Fₘ together.
	MaxEntries = 20_000_000
)

// Problem holds c, the blocks' orders (negative for a diagonal block) and the entries of F₀ … Fₘ.
type Problem struct {
	Cost    []float64
	Blocks  []int
	Entries []Entry
}

// Entry adds Value to F[Matrix] at (Row, Col) of a block, and at its mirror image.
// Block, Row and Col count from zero.
type Entry struct {
	Matrix, Block, Row, Col int
	Value                   float64
}

// Validate reports the first thing that makes p malformed or too large.
func (p *Problem) Validate() error {
	if err := checkCount("variables", len(p.Cost), MaxVariables); err != nil {
		return err
	}
	if err := checkCount("blocks", len(p.Blocks), MaxBlocks); err != nil {
		return err
	}
	if err := checkBlocks(p.Blocks); err != nil {
		return err
	}
	if len(p.Entries) > MaxEntries {
		return errTooManyEntries
	}
	if i := slices.IndexFunc(p.Cost, notFinite); i >= 0 {
		return fmt.Errorf("cost %d is %v; it must be finite", i, p.Cost[i])
	}
	for i, e := range p.Entries {
		if err := p.checkEntry(e, 0); err != nil {
			return fmt.Errorf("entry %d: %w", i, err)
		}
	}
	return nil
}

var errTooManyEntries = fmt.Errorf("the matrices have more than %d entries, which is the limit", MaxEntries)

func checkCount(what string, n, limit int) error {
	if n < 1 || n > limit {
		return fmt.Errorf("the problem has %d %s; the solver takes 1 to %d", n, what, limit)
	}
	return nil
}

func checkBlocks(orders []int) error {
	total := 0.0 // a float, which a forged order cannot overflow
	for _, order := range orders {
		n := float64(order)
		if order == 0 {
			return errors.New("a block has order 0; give n for a dense block and -n for a diagonal one")
		}
		total += max(n*math.Abs(n), -n)
	}
	if total > MaxCells {
		return fmt.Errorf("the blocks hold %.0f numbers; the limit is %d", total, MaxCells)
	}
	return nil
}

// checkEntry tests e against the structure of p. Its messages count blocks, rows and columns from first.
func (p *Problem) checkEntry(e Entry, first int) error {
	if e.Matrix < 0 || e.Matrix > len(p.Cost) {
		return fmt.Errorf("matrix %d is outside 0 to %d", e.Matrix, len(p.Cost))
	}
	if e.Block < 0 || e.Block >= len(p.Blocks) {
		return fmt.Errorf("block %d is outside %d to %d", e.Block+first, first, len(p.Blocks)-1+first)
	}
	order := p.Blocks[e.Block]
	switch n := max(order, -order); {
	case min(e.Row, e.Col) < 0 || max(e.Row, e.Col) >= n:
		return fmt.Errorf("position (%d, %d) is outside block %d, whose rows and columns are %d to %d",
			e.Row+first, e.Col+first, e.Block+first, first, n-1+first)
	case order < 0 && e.Row != e.Col:
		return fmt.Errorf("position (%d, %d) is off the diagonal of block %d, whose negative order makes it diagonal",
			e.Row+first, e.Col+first, e.Block+first)
	case notFinite(e.Value):
		return fmt.Errorf("the value is %v; it must be finite", e.Value)
	}
	return nil
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// upper returns e or its mirror image, whichever is in the upper triangle.
func (e Entry) upper() Entry {
	e.Row, e.Col = min(e.Row, e.Col), max(e.Row, e.Col)
	return e
}

// comparePlace orders entries by matrix, block, row and column.
func comparePlace(a, b Entry) int {
	switch {
	case a.Matrix != b.Matrix:
		return cmp.Compare(a.Matrix, b.Matrix)
	case a.Block != b.Block:
		return cmp.Compare(a.Block, b.Block)
	case a.Row != b.Row:
		return cmp.Compare(a.Row, b.Row)
	}
	return cmp.Compare(a.Col, b.Col)
}

// canonical returns a sorted copy of entries in the upper triangle, with one nonzero entry to a place.
func canonical(entries []Entry) []Entry {
	sorted := make([]Entry, len(entries))
	for i, e := range entries {
		sorted[i] = e.upper()
	}
	slices.SortFunc(sorted, comparePlace)
	merged := sorted[:0]
	for _, e := range sorted {
		if last := len(merged) - 1; last >= 0 && comparePlace(merged[last], e) == 0 {
			merged[last].Value += e.Value
		} else {
			merged = append(merged, e)
		}
	}
	return slices.DeleteFunc(merged, func(e Entry) bool { return e.Value == 0 })
}

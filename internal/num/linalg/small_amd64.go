//go:build !purego

package linalg

const hasSmallProduct = true

// smallProduct is product for an m that is not empty, and a b of one to four rows and columns. It keeps b in registers,
// and agrees with gemmVector to the bit, which would take longer to set up than to multiply.
//
//go:noescape
func smallProduct(m, a, b *Mat, alpha float64, transposed, add bool)

//go:build !purego

#include "textflag.h"

// A register holds two values, so the kernels use registers in pairs. Go's assembler has no
// vector multiplication but the fused one, so a plain product is added to zero.

#define ZERO2(a, b) VEOR a.B16, a.B16, a.B16; VEOR b.B16, b.B16, b.B16
#define ZERO4(a, b, c, d) ZERO2(a, b); ZERO2(c, d)
#define SPREAD(argument, v) MOVD argument, R20; VDUP R20, v.D2

// ADD2 sets (s, t) += f (x, y), and SUB2 subtracts.
#define ADD2(f, x, y, s, t) VFMLA f.D2, x.D2, s.D2; VFMLA f.D2, y.D2, t.D2
#define SUB2(f, x, y, s, t) VFMLS f.D2, x.D2, s.D2; VFMLS f.D2, y.D2, t.D2

// Registers of gemmVector:
//   R0   rows left                     R4, R5  bytes between rows and between columns of A
//   R1   cols                          R7, R9  bytes between rows of B and of C
//   R2   depth                         R10     add
//   R3   the band's first row of A     R11     columns left
//   R6   B                             R12     byte offset of the tile's columns
//   R8   the band's first row of C     R13-R16 cursors in four rows of A
//   V0-V15  the tile                   R17     cursor in B, and then in C
//   V31  alpha                         R19     a counter

#define ENTRY(cursor, v) VLD1R (cursor), [v.D2]; ADD R5, cursor

#define WIDE_ROW(cursor, v, a, b, c, d) ENTRY(cursor, v); ADD2(v, V16, V17, a, b); ADD2(v, V18, V19, c, d)
#define NARROW_ROW(cursor, v, a, b) ENTRY(cursor, v); ADD2(v, V16, V17, a, b)

#define START_WIDE_ZERO ZERO4(V16, V17, V18, V19)
#define START_WIDE_LOAD VLD1 (R17), [V16.D2, V17.D2, V18.D2, V19.D2]
#define START_NARROW_ZERO ZERO2(V16, V17)
#define START_NARROW_LOAD VLD1 (R17), [V16.D2, V17.D2]

#define PUT_WIDE(a, b, c, d) \
	ADD2(V31, a, b, V16, V17); \
	ADD2(V31, c, d, V18, V19); \
	VST1 [V16.D2, V17.D2, V18.D2, V19.D2], (R17)

#define PUT_NARROW(a, b) ADD2(V31, a, b, V16, V17); VST1 [V16.D2, V17.D2], (R17)
#define NEXT_ROW(count, done) CMP $count, R0; BEQ done; ADD R9, R17

#define STORE_WIDE(START) \
	START; PUT_WIDE(V0, V1, V2, V3); NEXT_ROW(1, nextTile); \
	START; PUT_WIDE(V4, V5, V6, V7); NEXT_ROW(2, nextTile); \
	START; PUT_WIDE(V8, V9, V10, V11); NEXT_ROW(3, nextTile); \
	START; PUT_WIDE(V12, V13, V14, V15)

#define STORE_NARROW(START) \
	START; PUT_NARROW(V0, V1); NEXT_ROW(1, nextBand); \
	START; PUT_NARROW(V4, V5); NEXT_ROW(2, nextBand); \
	START; PUT_NARROW(V8, V9); NEXT_ROW(3, nextBand); \
	START; PUT_NARROW(V12, V13)

// func gemmVector(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)
//
// It works in tiles of 4×8 and 4×4. A tile that hangs over the last row computes its first
// row again in place of the missing ones, and does not store them.
TEXT ·gemmVector(SB), NOSPLIT, $0-89
	MOVD  rows+0(FP), R0
	MOVD  cols+8(FP), R1
	MOVD  depth+16(FP), R2
	SPREAD(alpha+24(FP), V31)
	MOVD  a+32(FP), R3
	MOVD  rowStep+40(FP), R4
	MOVD  colStep+48(FP), R5
	MOVD  b+56(FP), R6
	MOVD  ldb+64(FP), R7
	MOVD  c+72(FP), R8
	MOVD  ldc+80(FP), R9
	MOVBU add+88(FP), R10
	LSL   $3, R4
	LSL   $3, R5
	LSL   $3, R7
	LSL   $3, R9

band:
	MOVD R1, R11
	MOVD ZR, R12

tile:
	MOVD R3, R13
	ADD  R4, R13, R14
	ADD  R4, R14, R15
	ADD  R4, R15, R16
	CMP  $2, R0
	CSEL LT, R13, R14, R14
	CSEL LE, R13, R15, R15
	CMP  $4, R0
	CSEL LT, R13, R16, R16
	ADD  R12, R6, R17
	MOVD R2, R19
	ZERO4(V0, V1, V4, V5)
	ZERO4(V8, V9, V12, V13)
	SUBS $8, R11
	BLT  narrow
	ZERO4(V2, V3, V6, V7)
	ZERO4(V10, V11, V14, V15)

wide:
	VLD1 (R17), [V16.D2, V17.D2, V18.D2, V19.D2]
	ADD  R7, R17
	WIDE_ROW(R13, V20, V0, V1, V2, V3)
	WIDE_ROW(R14, V21, V4, V5, V6, V7)
	WIDE_ROW(R15, V22, V8, V9, V10, V11)
	WIDE_ROW(R16, V23, V12, V13, V14, V15)
	SUBS $1, R19
	BNE  wide
	ADD  R12, R8, R17
	CBNZ R10, addWide
	STORE_WIDE(START_WIDE_ZERO)
	B    nextTile

addWide:
	STORE_WIDE(START_WIDE_LOAD)

nextTile:
	ADD  $64, R12
	CBNZ R11, tile
	B    nextBand

narrow:
	VLD1 (R17), [V16.D2, V17.D2]
	ADD  R7, R17
	NARROW_ROW(R13, V20, V0, V1)
	NARROW_ROW(R14, V21, V4, V5)
	NARROW_ROW(R15, V22, V8, V9)
	NARROW_ROW(R16, V23, V12, V13)
	SUBS $1, R19
	BNE  narrow
	ADD  R12, R8, R17
	CBNZ R10, addNarrow
	STORE_NARROW(START_NARROW_ZERO)
	B    nextBand

addNarrow:
	STORE_NARROW(START_NARROW_LOAD)

nextBand:
	ADD  R4<<2, R3
	ADD  R9<<2, R8
	SUBS $4, R0
	BGT  band
	RET

// func reduceVector(n, depth int, f *float64, step int, b *float64, ldb int, y *float64, alpha float64)
//
// It works on 8 values at a time, and then on 4.
TEXT ·reduceVector(SB), NOSPLIT, $0-64
	MOVD n+0(FP), R0
	MOVD step+24(FP), R5
	MOVD b+32(FP), R6
	MOVD ldb+40(FP), R7
	MOVD y+48(FP), R17
	SPREAD(alpha+56(FP), V31)
	LSL  $3, R5
	LSL  $3, R7

part:
	MOVD depth+8(FP), R19
	MOVD f+16(FP), R13
	MOVD R6, R8
	SUBS $8, R0
	BLT  last
	VLD1 (R17), [V0.D2, V1.D2, V2.D2, V3.D2]

wide:
	ENTRY(R13, V20)
	VLD1 (R8), [V16.D2, V17.D2, V18.D2, V19.D2]
	ADD  R7, R8
	SUB2(V20, V16, V17, V0, V1)
	SUB2(V20, V18, V19, V2, V3)
	SUBS $1, R19
	BNE  wide
	START_WIDE_ZERO
	PUT_WIDE(V0, V1, V2, V3)
	ADD  $64, R6
	ADD  $64, R17
	CBNZ R0, part
	RET

last:
	VLD1 (R17), [V0.D2, V1.D2]

narrow:
	ENTRY(R13, V20)
	VLD1 (R8), [V16.D2, V17.D2]
	ADD  R7, R8
	SUB2(V20, V16, V17, V0, V1)
	SUBS $1, R19
	BNE  narrow
	START_NARROW_ZERO
	PUT_NARROW(V0, V1)
	RET

// The kernels below run over n values, a positive multiple of 4, which R0 counts down.

#define TAKE(cursor, a, b) VLD1.P 32(cursor), [a.D2, b.D2]
#define GIVE(a, b, cursor) VST1.P [a.D2, b.D2], 32(cursor)
#define REPEAT SUBS $4, R0; BGT loop

// func axpyVector(n int, y *float64, alpha float64, x *float64)
TEXT ·axpyVector(SB), NOSPLIT, $0-32
	MOVD n+0(FP), R0
	MOVD y+8(FP), R1
	SPREAD(alpha+16(FP), V31)
	MOVD x+24(FP), R2

loop:
	VLD1 (R1), [V0.D2, V1.D2]
	TAKE(R2, V2, V3)
	ADD2(V31, V2, V3, V0, V1)
	GIVE(V0, V1, R1)
	REPEAT
	RET

// func combineVector(n int, z *float64, alpha float64, x *float64, beta float64, y *float64)
TEXT ·combineVector(SB), NOSPLIT, $0-48
	MOVD n+0(FP), R0
	MOVD z+8(FP), R1
	SPREAD(alpha+16(FP), V30)
	MOVD x+24(FP), R2
	SPREAD(beta+32(FP), V31)
	MOVD y+40(FP), R3

loop:
	TAKE(R2, V2, V3)
	TAKE(R3, V4, V5)
	ZERO2(V0, V1)
	ADD2(V30, V2, V3, V0, V1)
	ADD2(V31, V4, V5, V0, V1)
	GIVE(V0, V1, R1)
	REPEAT
	RET

// func scaleVector(n int, y *float64, alpha float64, x *float64)
TEXT ·scaleVector(SB), NOSPLIT, $0-32
	MOVD n+0(FP), R0
	MOVD y+8(FP), R1
	SPREAD(alpha+16(FP), V31)
	MOVD x+24(FP), R2

loop:
	TAKE(R2, V2, V3)
	ZERO2(V0, V1)
	ADD2(V31, V2, V3, V0, V1)
	GIVE(V0, V1, R1)
	REPEAT
	RET

// TOTAL leaves the sum of the four values of V0 and V1 in F0.
#define TOTAL \
	VDUP  V0.D[1], V2.D2; \
	VDUP  V1.D[1], V3.D2; \
	FADDD F1, F0; \
	FADDD F3, F2; \
	FADDD F2, F0

// func dotVector(n int, x, y *float64) float64
TEXT ·dotVector(SB), NOSPLIT, $0-32
	MOVD n+0(FP), R0
	MOVD x+8(FP), R1
	MOVD y+16(FP), R2
	ZERO2(V0, V1)

loop:
	TAKE(R1, V2, V3)
	TAKE(R2, V4, V5)
	VFMLA V2.D2, V4.D2, V0.D2
	VFMLA V3.D2, V5.D2, V1.D2
	REPEAT
	TOTAL
	FMOVD F0, ret+24(FP)
	RET

// func dotsVector(n int, x, y *float64) (xx, xy, yy float64)
TEXT ·dotsVector(SB), NOSPLIT, $0-48
	MOVD n+0(FP), R0
	MOVD x+8(FP), R1
	MOVD y+16(FP), R2
	ZERO2(V0, V1)
	ZERO4(V16, V17, V18, V19)

loop:
	TAKE(R1, V2, V3)
	TAKE(R2, V4, V5)
	VFMLA V2.D2, V2.D2, V0.D2
	VFMLA V3.D2, V3.D2, V1.D2
	VFMLA V2.D2, V4.D2, V16.D2
	VFMLA V3.D2, V5.D2, V17.D2
	VFMLA V4.D2, V4.D2, V18.D2
	VFMLA V5.D2, V5.D2, V19.D2
	REPEAT
	TOTAL
	FMOVD F0, xx+24(FP)
	VMOV  V16.B16, V0.B16
	VMOV  V17.B16, V1.B16
	TOTAL
	FMOVD F0, xy+32(FP)
	VMOV  V18.B16, V0.B16
	VMOV  V19.B16, V1.B16
	TOTAL
	FMOVD F0, yy+40(FP)
	RET

#define ABS2(a, b) VAND V31.B16, a.B16, a.B16; VAND V31.B16, b.B16, b.B16

// func absDotVector(n int, x, y *float64) float64
TEXT ·absDotVector(SB), NOSPLIT, $0-32
	MOVD n+0(FP), R0
	MOVD x+8(FP), R1
	MOVD y+16(FP), R2
	SPREAD($0x7fffffffffffffff, V31) // every bit but the sign
	ZERO2(V0, V1)

loop:
	TAKE(R1, V2, V3)
	TAKE(R2, V4, V5)
	ABS2(V2, V3)
	ABS2(V4, V5)
	VFMLA V2.D2, V4.D2, V0.D2
	VFMLA V3.D2, V5.D2, V1.D2
	REPEAT
	TOTAL
	FMOVD F0, ret+24(FP)
	RET

// func rotateVector(n int, x, y *float64, c, s float64)
TEXT ·rotateVector(SB), NOSPLIT, $0-40
	MOVD n+0(FP), R0
	MOVD x+8(FP), R1
	MOVD y+16(FP), R2
	SPREAD(c+24(FP), V30)
	SPREAD(s+32(FP), V31)

loop:
	VLD1 (R1), [V4.D2, V5.D2]
	VLD1 (R2), [V6.D2, V7.D2]
	ZERO4(V0, V1, V2, V3)
	ADD2(V30, V4, V5, V0, V1)
	ADD2(V31, V4, V5, V2, V3)
	SUB2(V31, V6, V7, V0, V1)
	ADD2(V30, V6, V7, V2, V3)
	GIVE(V0, V1, R1)
	GIVE(V2, V3, R2)
	REPEAT
	RET

#define STORE_COLUMN(ZIP, a, b, c, d) \
	ZIP  b.D2, a.D2, V16.D2; \
	ZIP  d.D2, c.D2, V17.D2; \
	VST1 [V16.D2, V17.D2], (R7); \
	ADD  R5, R7; \
	SUBS $1, R8; \
	BEQ  nextBand

// func transposeVector(rows, cols int, a *float64, lda int, dst *float64, ldd int)
//
// It works in tiles of 4×4. Rows past the last read as zero, which pads dst.
TEXT ·transposeVector(SB), NOSPLIT, $0-48
	MOVD rows+0(FP), R0
	MOVD a+16(FP), R2
	MOVD lda+24(FP), R3
	MOVD dst+32(FP), R4
	MOVD ldd+40(FP), R5
	LSL  $3, R3
	LSL  $3, R5

band:
	MOVD cols+8(FP), R8
	MOVD R2, R13
	ADD  R3, R13, R14
	ADD  R3, R14, R15
	ADD  R3, R15, R16
	MOVD R4, R7
	ZERO2(V2, V3)
	ZERO4(V4, V5, V6, V7)

tile:
	TAKE(R13, V0, V1)
	CMP $2, R0
	BLT shuffle
	TAKE(R14, V2, V3)
	BEQ shuffle
	TAKE(R15, V4, V5)
	CMP $3, R0
	BEQ shuffle
	TAKE(R16, V6, V7)

shuffle:
	STORE_COLUMN(VZIP1, V0, V2, V4, V6)
	STORE_COLUMN(VZIP2, V0, V2, V4, V6)
	STORE_COLUMN(VZIP1, V1, V3, V5, V7)
	STORE_COLUMN(VZIP2, V1, V3, V5, V7)
	B tile

nextBand:
	ADD  R3<<2, R2
	ADD  $32, R4
	SUBS $4, R0
	BGT  band
	RET

//go:build !purego

#include "textflag.h"

// Registers of gemmVector:
//   SI   the first of up to four rows of A    R8, R9, R10  byte offsets of the other three
//   DI   the same row of C                    R11          bytes between columns of A
//   R13  rows left                            R12          bytes between rows of B
//   R14  byte offset of the tile's columns    AX, BX, CX   cursors in A and B, and a counter
//   R15  columns left                         DX           bytes between rows of C
// Row i of a tile is in Yi, Y(i+4) and Y(i+8). Y12 to Y14 hold a row of B, and Y15 an entry of A or alpha.

#define ZERO(a, b, c, d) VXORPD a, a, a; VXORPD b, b, b; VXORPD c, c, c; VXORPD d, d, d

#define LOAD1 VMOVUPD (BX), Y12
#define LOAD2 LOAD1; VMOVUPD 32(BX), Y13
#define LOAD3 LOAD2; VMOVUPD 64(BX), Y14

#define ROW1(entry, x, y, z) VBROADCASTSD entry, Y15; VFMADD231PD Y12, Y15, x
#define ROW2(entry, x, y, z) ROW1(entry, x, y, z); VFMADD231PD Y13, Y15, y
#define ROW3(entry, x, y, z) ROW2(entry, x, y, z); VFMADD231PD Y14, Y15, z

#define UPPER_ROWS(ROW) ROW((AX), Y0, Y4, Y8); ROW((AX)(R8*1), Y1, Y5, Y9)
#define ALL_ROWS(ROW) UPPER_ROWS(ROW); ROW((AX)(R9*1), Y2, Y6, Y10); ROW((AX)(R10*1), Y3, Y7, Y11)
#define NEXT_STEP(loop) ADDQ R11, AX; ADDQ R12, BX; DECQ CX; JNZ loop

#define END_TILE(width, adding) \
	VBROADCASTSD alpha+24(FP), Y15; \
	LEAQ (DI)(R14*1), AX; \
	ADDQ $(8*width), R14; \
	SUBQ $width, R15; \
	CMPB add+88(FP), $0; \
	JNE  adding

#define SET(sum, offset) VMULPD Y15, sum, sum; VMOVUPD sum, offset(AX)
#define ADD(sum, offset) VFMADD213PD offset(AX), Y15, sum; VMOVUPD sum, offset(AX)

#define PUT1(PUT, x, y, z) PUT(x, 0)
#define PUT2(PUT, x, y, z) PUT(x, 0); PUT(y, 32)
#define PUT3(PUT, x, y, z) PUT(x, 0); PUT(y, 32); PUT(z, 64)

#define NEXT_ROW(count) CMPQ R13, $count; JEQ nextTile; ADDQ DX, AX

#define STORE(PUT_ROW, PUT) \
	PUT_ROW(PUT, Y0, Y4, Y8); NEXT_ROW(1); \
	PUT_ROW(PUT, Y1, Y5, Y9); NEXT_ROW(2); \
	PUT_ROW(PUT, Y2, Y6, Y10); NEXT_ROW(3); \
	PUT_ROW(PUT, Y3, Y7, Y11); \
	JMP nextTile

// func gemmVector(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)
//
// It works in tiles of 4×12, 4×8 and 4×4. A tile that hangs over the last row computes its first
// row again in place of the missing ones, and does not store them.
TEXT ·gemmVector(SB), NOSPLIT, $0-89
	CMPQ cols+8(FP), $4
	JEQ  start
	CMPB ·wideProducts(SB), $0
	JEQ  start
	JMP  ·gemmAVX512(SB)

start:
	MOVQ         rows+0(FP), R13
	MOVQ         a+32(FP), SI
	MOVQ         colStep+48(FP), R11
	MOVQ         ldb+64(FP), R12
	MOVQ         c+72(FP), DI
	MOVQ         ldc+80(FP), DX
	MOVQ         rowStep+40(FP), R8
	SHLQ         $3, R11
	SHLQ         $3, R12
	SHLQ         $3, DX
	SHLQ         $3, R8
	LEAQ         (R8)(R8*1), R9
	LEAQ         (R9)(R8*1), R10

band:
	XORL    R14, R14
	CMPQ    R13, $4
	CMOVQLT R14, R10
	CMPQ    R13, $3
	CMOVQLT R14, R9
	CMPQ    R13, $2
	CMOVQLT R14, R8
	MOVQ    cols+8(FP), R15

tile:
	MOVQ SI, AX
	MOVQ b+56(FP), BX
	ADDQ R14, BX
	MOVQ depth+16(FP), CX
	ZERO(Y0, Y1, Y2, Y3)
	CMPQ R15, $8
	JLT  one
	ZERO(Y4, Y5, Y6, Y7)
	JEQ  two

	// A tile of one vector waits on its own sums, so four vectors are split evenly.
	CMPQ R15, $16
	JEQ  two
	ZERO(Y8, Y9, Y10, Y11)
	CMPQ R13, $2
	JGT  three

shortThree:
	LOAD3
	UPPER_ROWS(ROW3)
	NEXT_STEP(shortThree)
	JMP endThree

	PCALIGN $32

three:
	LOAD3
	ALL_ROWS(ROW3)
	NEXT_STEP(three)

endThree:
	END_TILE(12, addThree)
	STORE(PUT3, SET)

addThree:
	STORE(PUT3, ADD)

	PCALIGN $32

two:
	LOAD2
	ALL_ROWS(ROW2)
	NEXT_STEP(two)
	END_TILE(8, addTwo)
	STORE(PUT2, SET)

addTwo:
	STORE(PUT2, ADD)

one:
	LOAD1
	ALL_ROWS(ROW1)
	NEXT_STEP(one)
	END_TILE(4, addOne)
	STORE(PUT1, SET)

addOne:
	STORE(PUT1, ADD)

nextTile:
	TESTQ R15, R15
	JNZ   tile
	LEAQ (SI)(R8*4), SI
	LEAQ (DI)(DX*4), DI
	SUBQ $4, R13
	JGT  band
	VZEROUPPER
	RET

#define FINISH(sum, offset) VMULPD Y14, sum, sum; VMOVUPD sum, offset(DI)
#define NEXT_TERM(loop) ADDQ R8, AX; ADDQ R9, BX; DECQ CX; JNZ loop

// func reduceVector(n, depth int, f *float64, step int, b *float64, ldb int, y *float64, alpha float64)
//
// It works on 16 values at a time, and then on 4.
TEXT ·reduceVector(SB), NOSPLIT, $0-64
	MOVQ         n+0(FP), DX
	MOVQ         step+24(FP), R8
	MOVQ         b+32(FP), SI
	MOVQ         ldb+40(FP), R9
	MOVQ         y+48(FP), DI
	VBROADCASTSD alpha+56(FP), Y14
	SHLQ         $3, R8
	SHLQ         $3, R9

part:
	MOVQ    depth+8(FP), CX
	MOVQ    f+16(FP), AX
	MOVQ    SI, BX
	VMOVUPD (DI), Y0
	CMPQ    DX, $16
	JLT     narrow
	VMOVUPD 32(DI), Y1
	VMOVUPD 64(DI), Y2
	VMOVUPD 96(DI), Y3

wide:
	VBROADCASTSD (AX), Y4
	VFNMADD231PD (BX), Y4, Y0
	VFNMADD231PD 32(BX), Y4, Y1
	VFNMADD231PD 64(BX), Y4, Y2
	VFNMADD231PD 96(BX), Y4, Y3
	NEXT_TERM(wide)
	FINISH(Y0, 0)
	FINISH(Y1, 32)
	FINISH(Y2, 64)
	FINISH(Y3, 96)
	ADDQ         $128, SI
	ADDQ         $128, DI
	SUBQ         $16, DX
	JGT          part
	VZEROUPPER
	RET

narrow:
	VBROADCASTSD (AX), Y4
	VFNMADD231PD (BX), Y4, Y0
	NEXT_TERM(narrow)
	FINISH(Y0, 0)
	ADDQ         $32, SI
	ADDQ         $32, DI
	SUBQ         $4, DX
	JGT          part
	VZEROUPPER
	RET

// The kernels below run backwards over n values, a positive multiple of 4, which CX counts down.

// EACH applies STEP to every vector of 4 values. It goes four vectors at a time while it can, so each has its own
// registers for sums.
#define EACH(STEP) \
	SUBQ $16, CX; \
	JLT  rest; \
unrolled: \
	STEP(96, Y0, Y4, Y8); \
	STEP(64, Y1, Y5, Y9); \
	STEP(32, Y2, Y6, Y10); \
	STEP(0, Y3, Y7, Y11); \
	SUBQ $16, CX; \
	JGE  unrolled; \
rest: \
	ADDQ $16, CX; \
	JZ   done; \
single: \
	STEP(-32, Y0, Y4, Y8); \
	SUBQ $4, CX; \
	JGT  single; \
done:

// TOTAL sums the 16 values of four registers, the first of which has x as its lower half.
#define TOTAL(x, a, b, c, d) \
	VADDPD       b, a, a; \
	VADDPD       d, c, c; \
	VADDPD       c, a, a; \
	VEXTRACTF128 $1, a, X12; \
	VADDPD       X12, x, x; \
	VUNPCKHPD    x, x, X12; \
	VADDSD       X12, x, x

#define AXPY(at, a, b, c) VMOVUPD at(DI)(CX*8), a; VFMADD231PD at(SI)(CX*8), Y14, a; VMOVUPD a, at(DI)(CX*8)

// func axpyVector(n int, y *float64, alpha float64, x *float64)
TEXT ·axpyVector(SB), NOSPLIT, $0-32
	MOVQ         n+0(FP), CX
	MOVQ         y+8(FP), DI
	VBROADCASTSD alpha+16(FP), Y14
	MOVQ         x+24(FP), SI
	EACH(AXPY)
	VZEROUPPER
	RET

#define COMBINE(at, a, b, c) VMULPD at(SI)(CX*8), Y13, a; VFMADD231PD at(DX)(CX*8), Y14, a; VMOVUPD a, at(DI)(CX*8)

// func combineVector(n int, z *float64, alpha float64, x *float64, beta float64, y *float64)
TEXT ·combineVector(SB), NOSPLIT, $0-48
	MOVQ         n+0(FP), CX
	MOVQ         z+8(FP), DI
	VBROADCASTSD alpha+16(FP), Y13
	MOVQ         x+24(FP), SI
	VBROADCASTSD beta+32(FP), Y14
	MOVQ         y+40(FP), DX
	EACH(COMBINE)
	VZEROUPPER
	RET

#define SCALE(at, a, b, c) VMULPD at(SI)(CX*8), Y14, a; VMOVUPD a, at(DI)(CX*8)

// func scaleVector(n int, y *float64, alpha float64, x *float64)
TEXT ·scaleVector(SB), NOSPLIT, $0-32
	MOVQ         n+0(FP), CX
	MOVQ         y+8(FP), DI
	VBROADCASTSD alpha+16(FP), Y14
	MOVQ         x+24(FP), SI
	EACH(SCALE)
	VZEROUPPER
	RET

#define ABS_DOT(at, a, b, c) VMOVUPD at(SI)(CX*8), b; VMULPD at(DI)(CX*8), b, b; VANDPD Y14, b, b; VADDPD b, a, a

// func absDotVector(n int, x, y *float64) float64
TEXT ·absDotVector(SB), NOSPLIT, $0-32
	MOVQ     n+0(FP), CX
	MOVQ     x+8(FP), SI
	MOVQ     y+16(FP), DI
	VPCMPEQQ Y14, Y14, Y14
	VPSRLQ   $1, Y14, Y14  // every bit but the sign
	ZERO(Y0, Y1, Y2, Y3)
	EACH(ABS_DOT)
	TOTAL(X0, Y0, Y1, Y2, Y3)
	VMOVSD   X0, ret+24(FP)
	VZEROUPPER
	RET

#define DOT(at, a, b, c) VMOVUPD at(SI)(CX*8), b; VFMADD231PD at(DI)(CX*8), b, a

// func dotVector(n int, x, y *float64) float64
TEXT ·dotVector(SB), NOSPLIT, $0-32
	MOVQ   n+0(FP), CX
	MOVQ   x+8(FP), SI
	MOVQ   y+16(FP), DI
	ZERO(Y0, Y1, Y2, Y3)
	EACH(DOT)
	TOTAL(X0, Y0, Y1, Y2, Y3)
	VMOVSD X0, ret+24(FP)
	VZEROUPPER
	RET

#define DOTS(at, a, b, c) \
	VMOVUPD     at(SI)(CX*8), Y12; \
	VMOVUPD     at(DI)(CX*8), Y13; \
	VFMADD231PD Y12, Y12, a; \
	VFMADD231PD Y12, Y13, b; \
	VFMADD231PD Y13, Y13, c

// func dotsVector(n int, x, y *float64) (xx, xy, yy float64)
TEXT ·dotsVector(SB), NOSPLIT, $0-48
	MOVQ   n+0(FP), CX
	MOVQ   x+8(FP), SI
	MOVQ   y+16(FP), DI
	ZERO(Y0, Y1, Y2, Y3)
	ZERO(Y4, Y5, Y6, Y7)
	ZERO(Y8, Y9, Y10, Y11)
	EACH(DOTS)
	TOTAL(X0, Y0, Y1, Y2, Y3)
	TOTAL(X4, Y4, Y5, Y6, Y7)
	TOTAL(X8, Y8, Y9, Y10, Y11)
	VMOVSD X0, xx+24(FP)
	VMOVSD X4, xy+32(FP)
	VMOVSD X8, yy+40(FP)
	VZEROUPPER
	RET

// func rotateVector(n int, x, y *float64, c, s float64)
TEXT ·rotateVector(SB), NOSPLIT, $0-40
	MOVQ         n+0(FP), CX
	MOVQ         x+8(FP), SI
	MOVQ         y+16(FP), DI
	VBROADCASTSD c+24(FP), Y4
	VBROADCASTSD s+32(FP), Y5

loop:
	VMOVUPD      -32(SI)(CX*8), Y0
	VMOVUPD      -32(DI)(CX*8), Y1
	VMULPD       Y4, Y0, Y2
	VMULPD       Y5, Y0, Y3
	VFNMADD231PD Y5, Y1, Y2
	VFMADD231PD  Y4, Y1, Y3
	VMOVUPD      Y2, -32(SI)(CX*8)
	VMOVUPD      Y3, -32(DI)(CX*8)
	SUBQ         $4, CX
	JGT          loop
	VZEROUPPER
	RET

#define STORE_COLUMN(column) VMOVUPD column, (BX); ADDQ R9, BX; DECQ CX; JZ nextBand

// func transposeVector(rows, cols int, a *float64, lda int, dst *float64, ldd int)
//
// It works in tiles of 4×4. Rows past the last read as zero, which pads dst.
TEXT ·transposeVector(SB), NOSPLIT, $0-48
	MOVQ rows+0(FP), DX
	MOVQ a+16(FP), SI
	MOVQ lda+24(FP), R8
	MOVQ dst+32(FP), DI
	MOVQ ldd+40(FP), R9
	SHLQ $3, R8
	SHLQ $3, R9
	LEAQ (R8)(R8*2), R10

band:
	MOVQ   cols+8(FP), CX
	MOVQ   SI, AX
	MOVQ   DI, BX
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3

tile:
	VMOVUPD (AX), Y0
	CMPQ    DX, $2
	JLT     shuffle
	VMOVUPD (AX)(R8*1), Y1
	JEQ     shuffle
	VMOVUPD (AX)(R8*2), Y2
	CMPQ    DX, $3
	JEQ     shuffle
	VMOVUPD (AX)(R10*1), Y3

shuffle:
	VUNPCKLPD  Y1, Y0, Y4
	VUNPCKHPD  Y1, Y0, Y5
	VUNPCKLPD  Y3, Y2, Y6
	VUNPCKHPD  Y3, Y2, Y7
	VPERM2F128 $0x20, Y6, Y4, Y8
	VPERM2F128 $0x20, Y7, Y5, Y9
	VPERM2F128 $0x31, Y6, Y4, Y10
	VPERM2F128 $0x31, Y7, Y5, Y11
	STORE_COLUMN(Y8)
	STORE_COLUMN(Y9)
	STORE_COLUMN(Y10)
	STORE_COLUMN(Y11)
	ADDQ       $32, AX
	JMP        tile

nextBand:
	LEAQ (SI)(R8*4), SI
	ADDQ $32, DI
	SUBQ $4, DX
	JGT  band
	VZEROUPPER
	RET

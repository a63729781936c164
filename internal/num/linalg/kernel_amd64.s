//go:build !purego

#include "textflag.h"

// Registers of gemmVector:
//   SI   the first of up to four rows of A    R8, R9, R10  byte offsets of the other three
//   DI   the same row of C                    R11          bytes between columns of A
//   R13  rows left                            R12          bytes between rows of B
//   R14  byte offset of the tile's columns    AX, BX, CX   cursors in A and B, and a counter
//   Y0-Y7  the tile                           Y14          alpha

#define TILE_START \
	VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1; VXORPD Y2, Y2, Y2; VXORPD Y3, Y3, Y3; \
	MOVQ SI, AX; \
	MOVQ b+56(FP), BX; \
	ADDQ R14, BX; \
	MOVQ depth+16(FP), CX

#define WIDE_ROW(entry, left, right) \
	VBROADCASTSD entry, Y10; \
	VFMADD231PD Y8, Y10, left; \
	VFMADD231PD Y9, Y10, right

#define NARROW_ROW(entry, sum) \
	VBROADCASTSD entry, Y10; \
	VFMADD231PD Y8, Y10, sum

#define SET(sum, offset) VMULPD Y14, sum, sum; VMOVUPD sum, offset(AX)
#define ADD(sum, offset) VFMADD213PD offset(AX), Y14, sum; VMOVUPD sum, offset(AX)
#define NEXT_ROW(count, done) CMPQ R13, $count; JEQ done; ADDQ DX, AX

#define STORE_WIDE(PUT, done) \
	PUT(Y0, 0); PUT(Y4, 32); NEXT_ROW(1, done); \
	PUT(Y1, 0); PUT(Y5, 32); NEXT_ROW(2, done); \
	PUT(Y2, 0); PUT(Y6, 32); NEXT_ROW(3, done); \
	PUT(Y3, 0); PUT(Y7, 32)

#define STORE_NARROW(PUT, done) \
	PUT(Y0, 0); NEXT_ROW(1, done); \
	PUT(Y1, 0); NEXT_ROW(2, done); \
	PUT(Y2, 0); NEXT_ROW(3, done); \
	PUT(Y3, 0)

// func gemmVector(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)
//
// It works in tiles of 4×8 and 4×4. A tile that hangs over the last row computes its first
// row again in place of the missing ones, and does not store them.
TEXT ·gemmVector(SB), NOSPLIT, $0-89
	CMPQ cols+8(FP), $4
	JEQ  start
	CMPB ·wideProducts(SB), $0
	JEQ  start
	JMP  ·gemmAVX512(SB)

start:
	MOVQ         rows+0(FP), R13
	VBROADCASTSD alpha+24(FP), Y14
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
	TILE_START
	SUBQ   $8, R15
	JLT    narrow
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

wide:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	WIDE_ROW((AX), Y0, Y4)
	WIDE_ROW((AX)(R8*1), Y1, Y5)
	WIDE_ROW((AX)(R9*1), Y2, Y6)
	WIDE_ROW((AX)(R10*1), Y3, Y7)
	ADDQ    R11, AX
	ADDQ    R12, BX
	DECQ    CX
	JNZ     wide
	LEAQ    (DI)(R14*1), AX
	CMPB    add+88(FP), $0
	JNE     addWide
	STORE_WIDE(SET, nextTile)
	JMP     nextTile

addWide:
	STORE_WIDE(ADD, nextTile)

nextTile:
	ADDQ  $64, R14
	TESTQ R15, R15
	JNZ   tile
	JMP   nextBand

narrow:
	VMOVUPD (BX), Y8
	NARROW_ROW((AX), Y0)
	NARROW_ROW((AX)(R8*1), Y1)
	NARROW_ROW((AX)(R9*1), Y2)
	NARROW_ROW((AX)(R10*1), Y3)
	ADDQ    R11, AX
	ADDQ    R12, BX
	DECQ    CX
	JNZ     narrow
	LEAQ    (DI)(R14*1), AX
	CMPB    add+88(FP), $0
	JNE     addNarrow
	STORE_NARROW(SET, nextBand)
	JMP     nextBand

addNarrow:
	STORE_NARROW(ADD, nextBand)

nextBand:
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

// The kernels below run backwards over n values, a positive multiple of 4.

// func axpyVector(n int, y *float64, alpha float64, x *float64)
TEXT ·axpyVector(SB), NOSPLIT, $0-32
	MOVQ         n+0(FP), CX
	MOVQ         y+8(FP), DI
	VBROADCASTSD alpha+16(FP), Y1
	MOVQ         x+24(FP), SI

loop:
	VMOVUPD     -32(DI)(CX*8), Y0
	VFMADD231PD -32(SI)(CX*8), Y1, Y0
	VMOVUPD     Y0, -32(DI)(CX*8)
	SUBQ        $4, CX
	JGT         loop
	VZEROUPPER
	RET

// func combineVector(n int, z *float64, alpha float64, x *float64, beta float64, y *float64)
TEXT ·combineVector(SB), NOSPLIT, $0-48
	MOVQ         n+0(FP), CX
	MOVQ         z+8(FP), DI
	VBROADCASTSD alpha+16(FP), Y1
	MOVQ         x+24(FP), SI
	VBROADCASTSD beta+32(FP), Y2
	MOVQ         y+40(FP), DX

loop:
	VMULPD      -32(SI)(CX*8), Y1, Y0
	VFMADD231PD -32(DX)(CX*8), Y2, Y0
	VMOVUPD     Y0, -32(DI)(CX*8)
	SUBQ        $4, CX
	JGT         loop
	VZEROUPPER
	RET

// func scaleVector(n int, y *float64, alpha float64, x *float64)
TEXT ·scaleVector(SB), NOSPLIT, $0-32
	MOVQ         n+0(FP), CX
	MOVQ         y+8(FP), DI
	VBROADCASTSD alpha+16(FP), Y1
	MOVQ         x+24(FP), SI

loop:
	VMULPD  -32(SI)(CX*8), Y1, Y0
	VMOVUPD Y0, -32(DI)(CX*8)
	SUBQ    $4, CX
	JGT     loop
	VZEROUPPER
	RET

// func absDotVector(n int, x, y *float64) float64
TEXT ·absDotVector(SB), NOSPLIT, $0-32
	MOVQ     n+0(FP), CX
	MOVQ     x+8(FP), SI
	MOVQ     y+16(FP), DI
	VXORPD   Y0, Y0, Y0
	VPCMPEQQ Y2, Y2, Y2
	VPSRLQ   $1, Y2, Y2 // every bit but the sign

loop:
	VMOVUPD      -32(SI)(CX*8), Y1
	VMULPD       -32(DI)(CX*8), Y1, Y1
	VANDPD       Y2, Y1, Y1
	VADDPD       Y1, Y0, Y0
	SUBQ         $4, CX
	JGT          loop
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VUNPCKHPD    X0, X0, X1
	VADDSD       X1, X0, X0
	VMOVSD       X0, ret+24(FP)
	VZEROUPPER
	RET

#define ACCUMULATE(offset, sum) \
	VMOVUPD offset(SI)(CX*8), Y4; \
	VFMADD231PD offset(DI)(CX*8), Y4, sum

// func dotVector(n int, x, y *float64) float64
TEXT ·dotVector(SB), NOSPLIT, $0-32
	MOVQ   n+0(FP), CX
	MOVQ   x+8(FP), SI
	MOVQ   y+16(FP), DI
	VXORPD Y0, Y0, Y0
	CMPQ   CX, $16
	JLT    single
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3

unrolled:
	ACCUMULATE(-32, Y0)
	ACCUMULATE(-64, Y1)
	ACCUMULATE(-96, Y2)
	ACCUMULATE(-128, Y3)
	SUBQ   $16, CX
	CMPQ   CX, $16
	JGE    unrolled
	VADDPD Y1, Y0, Y0
	VADDPD Y3, Y2, Y2
	VADDPD Y2, Y0, Y0
	TESTQ  CX, CX
	JZ     reduce

single:
	ACCUMULATE(-32, Y0)
	SUBQ $4, CX
	JGT  single

reduce:
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VUNPCKHPD    X0, X0, X1
	VADDSD       X1, X0, X0
	VMOVSD       X0, ret+24(FP)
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

//go:build !purego

#include "textflag.h"

// The general registers are those of gemmVector. Row i of a tile is in Zi, Z(i+4) and Z(i+8),
// and alpha in Z14. K1 masks the last vector of each row, which may be half full.

#define ZERO(a, b, c, d) VPXORQ a, a, a; VPXORQ b, b, b; VPXORQ c, c, c; VPXORQ d, d, d

#define ROW1(entry, x, y, z) VFMADD231PD.BCST entry, Z16, x
#define ROW2(entry, x, y, z) VBROADCASTSD entry, Z12; VFMADD231PD Z16, Z12, x; VFMADD231PD Z17, Z12, y
#define ROW3(entry, x, y, z) ROW2(entry, x, y, z); VFMADD231PD Z18, Z12, z

#define STEP(ROW, loop) \
	ROW((AX), Z0, Z4, Z8); \
	ROW((AX)(R8*1), Z1, Z5, Z9); \
	ROW((AX)(R9*1), Z2, Z6, Z10); \
	ROW((AX)(R10*1), Z3, Z7, Z11); \
	ADDQ R11, AX; \
	ADDQ R12, BX; \
	DECQ CX; \
	JNZ  loop; \
	LEAQ (DI)(R14*1), AX; \
	CMPB add+88(FP), $0

#define SET(sum, offset) VMULPD Z14, sum, sum; VMOVUPD sum, offset(AX)
#define ADD(sum, offset) VFMADD213PD offset(AX), Z14, sum; VMOVUPD sum, offset(AX)
#define SET_LAST(sum, offset) VMULPD Z14, sum, sum; VMOVUPD sum, K1, offset(AX)
#define ADD_LAST(sum, offset) VFMADD213PD offset(AX), Z14, K1, sum; VMOVUPD sum, K1, offset(AX)

#define SET1(x, y, z) SET_LAST(x, 0)
#define ADD1(x, y, z) ADD_LAST(x, 0)
#define SET2(x, y, z) SET(x, 0); SET_LAST(y, 64)
#define ADD2(x, y, z) ADD(x, 0); ADD_LAST(y, 64)
#define SET3(x, y, z) SET(x, 0); SET(y, 64); SET_LAST(z, 128)
#define ADD3(x, y, z) ADD(x, 0); ADD(y, 64); ADD_LAST(z, 128)

#define NEXT_ROW(count) CMPQ R13, $count; JEQ nextTile; ADDQ DX, AX

#define STORE(PUT) \
	PUT(Z0, Z4, Z8); NEXT_ROW(1); \
	PUT(Z1, Z5, Z9); NEXT_ROW(2); \
	PUT(Z2, Z6, Z10); NEXT_ROW(3); \
	PUT(Z3, Z7, Z11); \
	JMP nextTile

// func gemmAVX512(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)
//
// It works in tiles of 4×24, 4×16 and 4×8, and treats missing rows as gemmVector does.
TEXT ·gemmAVX512(SB), NOSPLIT, $0-89
	MOVQ         rows+0(FP), R13
	VBROADCASTSD alpha+24(FP), Z14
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

	// K2 is the mask of the matrix's last vector.
	MOVQ    cols+8(FP), CX
	MOVL    $0xff, AX
	MOVL    $0x0f, BX
	TESTQ   $4, CX
	CMOVLNE BX, AX
	KMOVW   AX, K2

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
	MOVQ   SI, AX
	MOVQ   b+56(FP), BX
	ADDQ   R14, BX
	MOVQ   depth+16(FP), CX
	ZERO(Z0, Z1, Z2, Z3)
	KMOVW  K2, K1
	CMPQ   R15, $8
	JLE    one
	ZERO(Z4, Z5, Z6, Z7)
	CMPQ   R15, $16
	JLE    two
	ZERO(Z8, Z9, Z10, Z11)
	CMPQ   R15, $24
	JLE    three
	KXNORW K1, K1, K1

	// A tile of one vector waits on its own sums, so four vectors are split evenly.
	CMPQ R15, $32
	JGT  three

two:
	VMOVUPD   (BX), Z16
	VMOVUPD.Z 64(BX), K1, Z17
	STEP(ROW2, two)
	LEAQ      128(R14), R14
	LEAQ      -16(R15), R15
	JNE       addTwo
	STORE(SET2)

addTwo:
	STORE(ADD2)

three:
	VMOVUPD   (BX), Z16
	VMOVUPD   64(BX), Z17
	VMOVUPD.Z 128(BX), K1, Z18
	STEP(ROW3, three)
	LEAQ      192(R14), R14
	LEAQ      -24(R15), R15
	JNE       addThree
	STORE(SET3)

addThree:
	STORE(ADD3)

one:
	VMOVUPD.Z (BX), K1, Z16
	STEP(ROW1, one)
	LEAQ      -8(R15), R15
	JNE       addOne
	STORE(SET1)

addOne:
	STORE(ADD1)

nextTile:
	TESTQ R15, R15
	JGT   tile
	LEAQ  (SI)(R8*4), SI
	LEAQ  (DI)(DX*4), DI
	SUBQ  $4, R13
	JGT   band
	VZEROUPPER
	RET

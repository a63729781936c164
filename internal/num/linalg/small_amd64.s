//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Registers of smallProduct:
//   SI  a row of A, or a column if it is transposed     R8, R9  bytes between its rows and between its columns
//   DI  the same row of M                               R10     three times R9
//   CX  rows left                                       DX      add
//   Y0  the row's sum      Y1-Y4  the rows of B         Y14     alpha

#define TERM(entry, row) VBROADCASTSD entry, Y5; VFMADD231PD row, Y5, Y0
#define TERMS1 VXORPD Y0, Y0, Y0; TERM((SI), Y1)
#define TERMS2 TERMS1; TERM((SI)(R9*1), Y2)
#define TERMS3 TERMS2; TERM((SI)(R9*2), Y3)
#define TERMS4 TERMS3; TERM((SI)(R10*1), Y4)

#define NEXT_ROW(loop) VMOVUPD Y0, (DI); ADDQ R8, SI; ADDQ $32, DI; DECQ CX; JNZ loop; VZEROUPPER; RET

#define ROWS(TERMS, setting, adding) \
	TESTL DX, DX; \
	JNZ   adding; \
setting: \
	TERMS; \
	VMULPD Y14, Y0, Y0; \
	NEXT_ROW(setting); \
adding: \
	TERMS; \
	VFMADD213PD (DI), Y14, Y0; \
	NEXT_ROW(adding)

// func smallProduct(m, a, b *Mat, alpha float64, transposed, add bool)
TEXT ·smallProduct(SB), NOSPLIT, $0-34
	MOVQ         m+0(FP), DI
	MOVQ         a+8(FP), SI
	MOVQ         b+16(FP), BX
	VBROADCASTSD alpha+24(FP), Y14
	MOVBLZX      add+33(FP), DX
	MOVQ         Mat_rows(DI), CX
	MOVQ         Mat_rows(BX), AX
	MOVQ         Mat_stride(SI), R10
	MOVQ         Mat_data(DI), DI
	MOVQ         Mat_data(SI), SI
	MOVQ         Mat_data(BX), BX
	SHLQ         $3, R10
	MOVL         $8, R9
	MOVQ         R10, R8
	CMPB         transposed+32(FP), $0
	CMOVQNE      R9, R8
	CMOVQNE      R10, R9

	VMOVUPD (BX), Y1
	CMPQ    AX, $2
	JLT     one
	VMOVUPD 32(BX), Y2
	JEQ     two
	VMOVUPD 64(BX), Y3
	CMPQ    AX, $3
	JEQ     three
	VMOVUPD 96(BX), Y4
	LEAQ    (R9)(R9*2), R10
	ROWS(TERMS4, setFour, addFour)

three:
	ROWS(TERMS3, setThree, addThree)

two:
	ROWS(TERMS2, setTwo, addTwo)

one:
	ROWS(TERMS1, setOne, addOne)

//go:build !purego

#include "textflag.h"

#define ZERO(p, q, r) VXORPD p, p, p; VXORPD q, q, q; VXORPD r, r, r

// One entry of a times the twelve entries of b in Y12 to Y14.
#define ROW(a, p, q, r) \
	VBROADCASTSD a, Y15; \
	VFMADD231PD  Y12, Y15, p; \
	VFMADD231PD  Y13, Y15, q; \
	VFMADD231PD  Y14, Y15, r

#define STORE(p, q, r) \
	VADDPD (DI), p, p; VMOVUPD p, (DI); \
	VADDPD 32(DI), q, q; VMOVUPD q, 32(DI); \
	VADDPD 64(DI), r, r; VMOVUPD r, 64(DI); \
	LEAQ (DI)(R10*8), DI

// func vectorTile(depth int, a *float64, down, across int, b, c *float64, stride int)
TEXT ·vectorTile(SB), NOSPLIT, $0-56
	MOVQ depth+0(FP), CX
	MOVQ a+8(FP), SI
	MOVQ down+16(FP), R8
	MOVQ across+24(FP), R9
	MOVQ b+32(FP), BX
	MOVQ c+40(FP), DI
	MOVQ stride+48(FP), R10
	SHLQ $3, R8
	LEAQ (R8)(R8*2), R11
	ZERO(Y0, Y1, Y2)
	ZERO(Y3, Y4, Y5)
	ZERO(Y6, Y7, Y8)
	ZERO(Y9, Y10, Y11)

loop:
	VMOVUPD (BX), Y12
	VMOVUPD 32(BX), Y13
	VMOVUPD 64(BX), Y14
	ROW((SI), Y0, Y1, Y2)
	ROW((SI)(R8*1), Y3, Y4, Y5)
	ROW((SI)(R8*2), Y6, Y7, Y8)
	ROW((SI)(R11*1), Y9, Y10, Y11)
	LEAQ    (SI)(R9*8), SI
	ADDQ    $96, BX
	DECQ    CX
	JNZ     loop

	STORE(Y0, Y1, Y2)
	STORE(Y3, Y4, Y5)
	STORE(Y6, Y7, Y8)
	STORE(Y9, Y10, Y11)
	VZEROUPPER
	RET

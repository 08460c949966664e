//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// func vectorUpdate(groups *group, starts *int32, all *links, sent, own, next, x, nextX *float64, count int, omega, momentum float64, looksAhead bool) bool
TEXT ·vectorUpdate(SB), NOSPLIT, $0-97
	MOVQ         groups+0(FP), DI
	MOVQ         starts+8(FP), R8
	MOVQ         all+16(FP), R9
	MOVQ         sent+24(FP), SI
	MOVQ         own+32(FP), R10
	MOVQ         next+40(FP), R11
	MOVQ         x+48(FP), R14
	MOVQ         nextX+56(FP), R15
	MOVQ         count+64(FP), CX
	VBROADCASTSD omega+72(FP), Y14
	VBROADCASTSD momentum+80(FP), Y13
	VXORPD       Y12, Y12, Y12           // stays 0 while the messages are finite
	MOVLQSX      (R8), AX
	IMULQ        $links__size, AX
	ADDQ         AX, R9

group:
	MOVL    4(R8), R12
	SUBL    (R8), R12
	VMOVUPD (R10), Y0
	VXORPD  Y1, Y1, Y1 // the pulls
	JZ      step

link:
	MOVL        links_neighbours(R9), AX
	MOVL        links_neighbours+4(R9), BX
	MOVL        links_neighbours+8(R9), DX
	MOVL        links_neighbours+12(R9), R13
	VMOVSD      (SI)(AX*8), X2
	VMOVHPD     (SI)(BX*8), X2, X2
	VMOVSD      (SI)(DX*8), X3
	VMOVHPD     (SI)(R13*8), X3, X3
	VINSERTF128 $1, X3, Y2, Y2
	VSUBPD      Y2, Y0, Y2
	VMULPD      links_weights(R9), Y2, Y2
	VADDPD      Y2, Y1, Y1
	ADDQ        $links__size, R9
	DECL        R12
	JNZ         link

step:
	VMULPD  group_base(DI), Y14, Y2
	VMULPD  Y1, Y2, Y2
	VMULPD  group_increment(DI), Y13, Y3
	VSUBPD  Y2, Y3, Y3                   // increment
	VADDPD  group_carry(DI), Y3, Y4      // added
	VMOVUPD (R14), Y5
	VADDPD  Y4, Y5, Y6                   // sum
	VSUBPD  Y5, Y6, Y7                   // part
	VSUBPD  Y7, Y6, Y8
	VSUBPD  Y8, Y5, Y8
	VSUBPD  Y7, Y4, Y4
	VADDPD  Y4, Y8, Y8                   // carry
	VMOVUPD Y6, (R15)
	VMOVUPD Y3, group_increment(DI)
	VMOVUPD Y8, group_carry(DI)
	CMPB    looksAhead+88(FP), $0
	JEQ     send
	VMULPD  Y3, Y13, Y3
	VADDPD  Y3, Y6, Y6

send:
	VMOVUPD Y6, (R11)
	VSUBPD  Y6, Y6, Y6
	VORPD   Y6, Y12, Y12
	ADDQ    $group__size, DI
	ADDQ    $4, R8
	ADDQ    $32, R10
	ADDQ    $32, R11
	ADDQ    $32, R14
	ADDQ    $32, R15
	DECQ    CX
	JNZ     group
	VPTEST  Y12, Y12
	SETEQ   ret+96(FP)
	VZEROUPPER
	RET

"""`sums.add_frames` again, for Arm cores, in a quarter of the time.

The viper version is the definition, and a test on the emulator holds this one to it bit for bit.
"""
# The assembler supplies the names in its function.
# ruff: noqa: F821
# mypy: ignore-errors

from .._runtime import const, micropython

# The fields of a job, as in sums.py but in bytes.
_FIRST = const(0)
_STOP = const(4)
_FIRST_NOW = const(8)
_FIRST_ACROSS = const(12)
_BIAS = const(16)
_VOLTAGE_BIAS = const(20)
_RUN = const(24)
_TOTAL = const(28)
_HIGH = const(32)
_LOW = const(48)

# Instructions that the assembler lacks.
_ADD_R4_TO_R8 = const(0x44A0)
_ADD_R3_TO_R9 = const(0x4499)
_ADD_R3_TO_R10 = const(0x449A)
_ADD_R5_TO_R11 = const(0x44AB)
_ADD_LR_TO_R3 = const(0x4473)
_COMPARE_R0_WITH_R12 = const(0x4560)
_LOAD_R7_FROM_R2_PLUS_R1 = const(0x5A57)
_LOAD_R4_FROM_R0_PLUS_R1 = const(0x5A44)
_LOAD_R5_FROM_R0_PLUS_R2 = const(0x5A85)


@micropython.asm_thumb
def add_frames(r0, r1, r2, r3):  # noqa: ANN001, ANN202 - scratch, scratch, the samples, the job
	mov(r4, r8)
	mov(r5, r9)
	mov(r6, r10)
	mov(r7, r11)
	push({r4, r5, r6, r7})
	mov(r0, 0)
	str(r0, [r3, _TOTAL])
	str(r0, [r3, _HIGH])
	str(r0, [r3, _HIGH + 4])
	str(r0, [r3, _HIGH + 8])
	str(r0, [r3, _HIGH + 12])
	str(r0, [r3, _LOW])
	str(r0, [r3, _LOW + 4])
	str(r0, [r3, _LOW + 8])
	str(r0, [r3, _LOW + 12])
	ldr(r0, [r3, _FIRST])  # r0 is the address of the next sample
	lsl(r0, r0, 1)
	add(r0, r0, r2)
	ldr(r1, [r3, _STOP])  # r1 is where that stops
	lsl(r1, r1, 1)
	add(r1, r1, r2)

	label(next_run)
	ldr(r2, [r3, _RUN])  # r2 and r12 are where this run stops
	lsl(r2, r2, 1)
	add(r2, r2, r0)
	cmp(r2, r1)
	bls(begin_run)
	mov(r2, r1)
	label(begin_run)
	mov(r12, r2)
	push({r1})

	ldr(r4, [r3, _BIAS])
	ldr(r5, [r3, _TOTAL])
	mov(r6, 0)  # squares
	ldr(r1, [r3, _FIRST_NOW])
	cmp(r1, 0)
	bne(with_voltage)
	sub(r1, r0, r2)  # r1 counts up to 0
	label(square)
	data(2, _LOAD_R7_FROM_R2_PLUS_R1)
	add(r5, r5, r7)
	sub(r7, r7, r4)
	mul(r7, r7)
	add(r6, r6, r7)
	add(r1, 2)
	bne(square)
	str(r5, [r3, _TOTAL])
	push({r6})
	mov(r2, r3)
	b(carry)

	label(with_voltage)
	mov(r7, 0)  # now
	mov(r8, r7)  # before
	mov(r9, r7)  # across
	mov(r10, r5)  # the total
	mov(r11, r7)  # squares
	neg(r4, r4)
	mov(lr, r4)  # minus the bias
	ldr(r5, [r3, _FIRST])
	sub(r1, r1, r5)  # r1 is the way from a current to its voltage
	lsl(r1, r1, 1)
	ldr(r2, [r3, _FIRST_ACROSS])  # r2 is that to a quarter cycle earlier
	sub(r2, r2, r5)
	lsl(r2, r2, 1)
	ldr(r6, [r3, _VOLTAGE_BIAS])
	add(r4, r0, r1)
	sub(r4, 2)
	ldrh(r4, [r4, 0])  # r4 is the voltage, here a frame early
	sub(r4, r4, r6)
	push({r3})
	label(multiply)
	ldrh(r3, [r0, 0])  # r3 is the current
	data(2, _ADD_R3_TO_R10)
	data(2, _ADD_LR_TO_R3)
	mov(r5, r3)
	mul(r5, r3)
	data(2, _ADD_R5_TO_R11)
	mul(r4, r3)
	data(2, _ADD_R4_TO_R8)
	data(2, _LOAD_R4_FROM_R0_PLUS_R1)
	sub(r4, r4, r6)
	mov(r5, r4)
	mul(r5, r3)
	add(r7, r7, r5)
	data(2, _LOAD_R5_FROM_R0_PLUS_R2)
	sub(r5, r5, r6)
	mul(r3, r5)
	data(2, _ADD_R3_TO_R9)
	add(r0, 2)
	data(2, _COMPARE_R0_WITH_R12)
	bne(multiply)
	pop({r3})
	mov(r5, r10)
	str(r5, [r3, _TOTAL])
	mov(r6, r11)
	push({r6})
	mov(r6, r8)
	mov(r5, r9)
	push({r5, r6, r7})  # they come off as across, before, now and squares
	mov(r2, r3)
	add(r2, 12)

	label(carry)  # each sum on the stack, down from the one at r2
	pop({r4})
	asr(r5, r4, 16)
	ldr(r6, [r2, _HIGH])
	add(r6, r6, r5)
	str(r6, [r2, _HIGH])
	lsl(r5, r5, 16)
	sub(r4, r4, r5)
	ldr(r6, [r2, _LOW])
	add(r6, r6, r4)
	str(r6, [r2, _LOW])
	sub(r2, 4)
	cmp(r2, r3)
	bcs(carry)

	mov(r0, r12)
	pop({r1})
	cmp(r0, r1)
	bcc(next_run)
	pop({r4, r5, r6, r7})
	mov(r8, r4)
	mov(r9, r5)
	mov(r10, r6)
	mov(r11, r7)
